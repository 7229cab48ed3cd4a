//! The forms that read types, pins and settings, and the conditions of prohibitions.
//!
//! In a file that declares none of these, nothing here casts the dice.

use geogrant_model::{
    Form, Formula, PinId, Quantifier, Range, Relation, Repetition, SettingId, SocialId, SocialPath,
    TypeId, Variable,
};

use super::{Context, Expressions};
use crate::generate::vocabulary::{AUTHOR, MEMBER};

impl Expressions<'_> {
    /// At most three modalities and scopes, and modalities nest at most twice. A prohibition is
    /// planned with every policy, and every world applies it.
    pub fn prohibited(&mut self) -> Formula {
        let context = Context {
            modalities: 1,
            ..Context::default()
        };
        loop {
            self.start_policy();
            let size = 1 + self.dice.below(5);
            let formula = self.formula(size, context);
            let is_costly =
                |part: &&Formula| matches!(part.form, Form::Modal(..) | Form::Scope(..));
            if formula.parts().into_iter().filter(is_costly).count() <= 3 {
                return formula;
            }
        }
    }

    /// The whole expression of a pure policy, a scope or an `at`, where a setting may stand.
    pub(super) fn whole_relation(&mut self, size: usize) -> Relation {
        if !self.declared.settings.is_empty() && self.dice.chance(40) {
            self.around_a_setting(size)
        } else {
            self.relation(size)
        }
    }

    fn around_a_setting(&mut self, size: usize) -> Relation {
        if size <= 1 {
            return Relation::WithinSetting(SettingId::at(
                self.dice.mostly_first(self.declared.settings.len()),
            ));
        }
        let rest = 1 + self.dice.below(size - 1);
        let inner = self.around_a_setting(size - rest);
        let join = match self.dice.below(10) {
            0 => return Relation::Converse(inner.into()),
            1..4 => return Relation::Complement(inner.into()),
            4..7 => Relation::Union,
            _ => Relation::Intersection,
        };
        let mut parts = vec![inner, self.whole_relation(rest)];
        self.dice.shuffle(&mut parts);
        join(parts)
    }

    /// Now and then a path of the sort that leads to or through a resource.
    pub(super) fn resource_path(&mut self) -> Option<SocialPath> {
        if self.declared.resources.is_empty() || self.dice.chance(75) {
            return None;
        }
        let link = SocialPath::Link;
        let back = |id| SocialPath::Converse(link(id).into());
        let once = Repetition {
            min: 0,
            max: Some(1),
        };
        Some(match self.dice.below(6) {
            0..2 => SocialPath::Sequence(vec![link(MEMBER), back(MEMBER)]),
            2 => SocialPath::Repeat(link(AUTHOR).into(), once),
            3 => SocialPath::Sequence(vec![link(AUTHOR), link(SocialId(0))]),
            _ => SocialPath::Union(vec![link(MEMBER), back(AUTHOR)]),
        })
    }

    pub(super) fn application_leaf(&mut self) -> Option<Formula> {
        let declared = self.declared;
        let form = if !declared.resources.is_empty() && self.dice.chance(8) {
            Form::OfType(TypeId::at(1 + self.dice.below(declared.resources.len())))
        } else if !declared.pins.is_empty() && self.dice.chance(25) {
            let relation = match self.dice.pick(&[0, 0, 1, 1, 1, 2, 3, 3, 4]) {
                0 => Relation::Coloc,
                size => self.whole_relation(size),
            };
            let at = Form::AtPin(
                relation.into(),
                PinId::at(self.dice.mostly_first(declared.pins.len())),
            );
            match self.dice.below(4) {
                0 => Form::Not(Formula::from(at).into()),
                1 => Form::Jump(Variable::Requester, Formula::from(at).into()),
                _ => at,
            }
        } else {
            return None;
        };
        Some(form.into())
    }

    /// Now and then a body for a scope that chance alone would seldom make: a long walk, or another
    /// scope that is entered at a resource.
    pub(super) fn application_scope_body(
        &mut self,
        size: usize,
        mut context: Context,
    ) -> Option<Formula> {
        if self.declared.resources.is_empty() || context.modalities >= 3 || self.dice.chance(70) {
            return None;
        }
        context.modalities += 1;
        let (path, inner) = if context.scopes < 3 && self.dice.chance(50) {
            let authored = SocialPath::Converse(SocialPath::Link(AUTHOR).into());
            let path = SocialPath::Union(vec![SocialPath::Link(MEMBER), authored]);
            (path, self.scope(size, context))
        } else {
            let times = self.dice.pick(&[(1, None), (2, Some(4))]);
            let times = Repetition {
                min: times.0,
                max: times.1,
            };
            let step = self.dice.pick(&[1, 1, 3]);
            (
                SocialPath::Repeat(self.path(step).into(), times),
                self.formula(size - 1, context),
            )
        };
        Some(Form::Modal(Quantifier::Some, Range::Path(path.into()), inner.into()).into())
    }
}
