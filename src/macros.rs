//! Bringing generated code into a crate.

/// The bundle that `geogrant_compiler::build` made of the policy file with this name.
///
/// Each use compiles the bundle's rules again, so use it once and clone the
/// [`Bundle`](crate::Bundle).
#[macro_export]
macro_rules! include_bundle {
    ($name:literal) => {{
        // Generated code is the compiler's to keep tidy, not the caller's.
        #[allow(
            unused,
            unreachable_pub,
            unused_qualifications,
            missing_docs,
            clippy::all,
            clippy::pedantic,
            clippy::nursery,
            clippy::restriction,
            reason = "generated code"
        )]
        mod bundle {
            use $crate::__runtime as runtime;
            ::core::include!(::core::concat!(
                ::core::env!("OUT_DIR"),
                "/geogrant/",
                $name,
                ".rs"
            ));
        }
        bundle::bundle()
    }};
}

/// The names that the policy file with this name declares, as constants, so that rustc catches a
/// misspelt one.
///
/// It makes the modules `kind`, `tag`, `spatial`, `social`, `resource`, `pin`, `setting`,
/// `permission` and `policy`. After
/// `mod places { geogrant::include_names!("places"); }`, the constant `places::kind::PRIVATE_ZONE`
/// is `"PrivateZone"`. A name that starts with `_`, or that would share its constant with another,
/// keeps its spelling behind an underscore: `_room` and `_Room`.
#[macro_export]
macro_rules! include_names {
    ($name:literal) => {
        ::core::include!(::core::concat!(
            ::core::env!("OUT_DIR"),
            "/geogrant_names/",
            $name,
            ".rs"
        ));
    };
}

#[doc(hidden)]
#[macro_export]
macro_rules! __require_version {
    ("0.1.0") => {};
    ($other:literal) => {
        ::core::compile_error!(::core::concat!(
            "this bundle comes from geogrant-compiler ",
            $other,
            "; use the same version of geogrant",
        ));
    };
}
