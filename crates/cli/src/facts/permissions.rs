//! Permissions that are not declared, or that no policy guards.

use geogrant::{Bundle, DEFAULT_PERMISSION, Engine};
use geogrant_model::closest;
use geogrant_model::text::quoted_excerpt;

use crate::console::Console;
use crate::input::Problem;

/// Refuses a `--permission` that the file does not declare, if it declares any.
pub fn check_permission(bundle: &Bundle, permission: &str) -> Result<(), Problem> {
    let declared = Vec::from_iter(bundle.permissions());
    if declared.is_empty() || declared.contains(&permission) {
        return Ok(());
    }
    let all = declared.join(", ");
    if permission == DEFAULT_PERMISSION {
        return Err(Problem::new(
            format!("the policy file does not declare the permission {DEFAULT_PERMISSION:?}"),
            format!("pass --permission with one of {all}"),
        ));
    }
    Err(Problem::new(
        format!(
            "--permission: unknown permission {}",
            quoted_excerpt(permission)
        ),
        match closest(permission, declared.iter().copied()) {
            Some(nearest) => format!("did you mean {nearest}? The policy file declares {all}"),
            None => format!("use one of {all}"),
        },
    ))
}

/// Warns if no owner has a policy for `permission`, or with `None` for any, since then all is denied.
pub fn warn_if_unassigned(engine: &Engine, permission: Option<&str>, console: &Console) {
    let known: Vec<&str> = engine.permissions().collect();
    let are_declared = engine.bundle().permissions().next().is_some();
    let is_in_force = |permission: &str| {
        let owners = (0..engine.user_slots()).filter_map(|slot| engine.user_in_slot(slot));
        let mut owners = owners.peekable();
        owners.peek().is_none() || owners.any(|owner| owner.policy(permission).is_some())
    };
    match permission {
        _ if known.is_empty() => warn_no_policy(engine.bundle(), console),
        Some(permission) if !known.contains(&permission) => console.warn(match are_declared {
            true => format!("the permission {permission:?} is not declared, so it is always denied; the policy file declares {}", known.join(", ")),
            false => format!("no policy is assigned for the permission {permission:?}, so it is always denied; policies are assigned for {}", known.join(", ")),
        }),
        Some(permission) if are_declared && !is_in_force(permission) => console.warn(format_args!(
            "no owner has a policy for the permission {permission:?}, so it is always denied"
        )),
        None if are_declared && !known.iter().any(|permission| is_in_force(permission)) => {
            console.warn("no owner has a policy for any declared permission, so nothing is granted")
        }
        _ => {}
    }
}

/// Warns that nothing can be granted.
pub fn warn_no_policy(bundle: &Bundle, console: &Console) {
    let policies: Vec<&str> = bundle.policies().collect();
    console.warn(match &policies[..] {
        [] => "no policy is in force, since none is defined, so nothing is granted".to_owned(),
        _ => format!("no policy is in force, so nothing is granted; pass --policy or an assign event with one of {}", policies.join(", ")),
    });
}
