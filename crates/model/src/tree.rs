//! The traversals that formulas, spatial expressions and social paths share.

/// Gives a recursive enum `operands`, `operands_mut` and `parts`, from one list of its forms.
macro_rules! traversals {
    (
        $tree:ident $(.$field:ident)?,
        none: $leaf:pat,
        one($only:ident): $unary:pat,
        several($all:ident): $chain:pat $(,)?
    ) => {
        impl $tree {
            /// The parts directly inside it, in the order written.
            pub fn operands(&self) -> &[Self] {
                match &(*self)$(.$field)? {
                    $leaf => &[],
                    $unary => std::slice::from_ref($only),
                    $chain => $all,
                }
            }

            /// [`Self::operands`], to be replaced.
            pub fn operands_mut(&mut self) -> &mut [Self] {
                match &mut (*self)$(.$field)? {
                    $leaf => &mut [],
                    $unary => std::slice::from_mut($only),
                    $chain => $all,
                }
            }

            /// Itself and all that is inside it, outermost first and in the order written.
            pub fn parts(&self) -> Vec<&Self> {
                let (mut parts, mut pending) = (Vec::new(), vec![self]);
                while let Some(part) = pending.pop() {
                    parts.push(part);
                    pending.extend(part.operands().iter().rev());
                }
                parts
            }
        }
    };
}

pub(crate) use traversals;
