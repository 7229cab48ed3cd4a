//! A question whose parts are named where it is asked.

use crate::event::DEFAULT_PERMISSION;

/// Whether a requester has a permission from an owner, for [`Engine::allows`](crate::Engine::allows).
///
/// ```
/// use geogrant::Request;
///
/// let request = Request::owner("ann").requester("bo").permission("location");
/// assert_eq!((request.owner, request.requester), ("ann", "bo"));
/// ```
#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
#[must_use]
#[non_exhaustive]
pub struct Request<'a> {
    /// Whose it is.
    pub owner: &'a str,
    /// Who asks for it.
    pub requester: &'a str,
    /// What is asked for.
    pub permission: &'a str,
}

/// A [`Request`] that has its owner, and needs its requester.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct RequestBuilder<'a> {
    owner: &'a str,
}

impl<'a> Request<'a> {
    /// Starts a request for something of this owner's.
    #[inline]
    pub fn owner(owner: &'a str) -> RequestBuilder<'a> {
        RequestBuilder { owner }
    }

    /// The same request, for another permission.
    #[inline]
    pub fn permission(self, permission: &'a str) -> Self {
        Self { permission, ..self }
    }
}

impl<'a> RequestBuilder<'a> {
    /// This requester's request, for [`DEFAULT_PERMISSION`].
    #[inline]
    pub fn requester(self, requester: &'a str) -> Request<'a> {
        Request {
            owner: self.owner,
            requester,
            permission: DEFAULT_PERMISSION,
        }
    }
}
