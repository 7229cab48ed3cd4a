//! Geo-social access control.
