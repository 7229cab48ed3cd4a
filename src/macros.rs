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
