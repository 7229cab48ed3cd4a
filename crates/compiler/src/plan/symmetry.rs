//! Drops delta rules that differ from another only in the names of their variables, and joins two
//! that differ only in who is owner and who requester.
//!
//! A clique has a rule for each member, and "a friend nearby" one for each end. One search serves all.

use super::fuse::Query;
use crate::datalog::{Body, RuleSet, Var, variables};

/// Renamings are tried one by one, so rules with more variables of their own are left as they are.
const MAX_VARIABLES: usize = 4;
/// Nor are longer rules compared.
const MAX_LITERALS: usize = 40;

/// A fused delta rule.
pub struct DeltaQuery {
    pub query: Query,
    pub conclusive: bool,
    /// Each pair that it derives stands for the reversed pair too.
    pub mirrored: bool,
}

/// The rules, less those that say what an earlier one does. With `either_way`, they are asked for
/// their two inputs in both orders.
pub fn merge(rules: &RuleSet, queries: Vec<DeltaQuery>, either_way: bool) -> Vec<DeltaQuery> {
    let mut kept: Vec<DeltaQuery> = Vec::new();
    'queries: for candidate in queries {
        let alike = |earlier: &&mut DeltaQuery| {
            earlier.conclusive == candidate.conclusive
                && has_same_shape(&earlier.query, &candidate.query)
        };
        for earlier in kept.iter_mut().filter(alike) {
            let heads = matching_heads(rules, &candidate.query, &earlier.query, either_way);
            let head = &earlier.query.outputs;
            if heads.contains(head) {
                continue 'queries;
            }
            if heads.iter().any(|other| other.iter().eq(head.iter().rev())) {
                earlier.mirrored = true;
                continue 'queries;
            }
        }
        kept.push(candidate);
    }
    kept
}

fn has_same_shape(a: &Query, b: &Query) -> bool {
    let negations = |query: &Query| query.body.iter().filter(|literal| literal.negated).count();
    a.body.len() == b.body.len() && a.body.len() <= MAX_LITERALS && negations(a) == negations(b)
}

/// The variables that are not inputs.
fn own_variables(query: &Query) -> Vec<Var> {
    let mut all = variables(&query.body);
    all.extend(&query.outputs);
    all.into_iter()
        .filter(|var| var.0 >= query.inputs)
        .collect()
}

/// The head of `query` under each renaming that turns its body into that of `target`.
fn matching_heads(
    rules: &RuleSet,
    query: &Query,
    target: &Query,
    either_way: bool,
) -> Vec<Vec<Var>> {
    let (from, to) = (own_variables(query), own_variables(target));
    if from.len() != to.len() || from.len() > MAX_VARIABLES {
        return Vec::new();
    }
    let mut heads = Vec::new();
    for names in permutations(&to) {
        for swapped in [false, true]
            .into_iter()
            .filter(|&swapped| either_way || !swapped)
        {
            let rename = |var: &Var| match from.iter().position(|own| own == var) {
                Some(index) => names[index],
                None if swapped => Var(1 - var.0),
                None => *var,
            };
            let mut body: Body = query.body.clone();
            body.iter_mut()
                .flat_map(|literal| &mut literal.args)
                .for_each(|var| *var = rename(var));
            if body
                .into_iter()
                .all(|literal| target.body.contains(&rules.normalise(literal)))
            {
                heads.push(query.outputs.iter().map(rename).collect());
            }
        }
    }
    heads
}

fn permutations(vars: &[Var]) -> Vec<Vec<Var>> {
    vars.iter().fold(vec![Vec::new()], |orders, &var| {
        let with_var =
            |order: &Vec<Var>, index| [&order[..index], &[var], &order[index..]].concat();
        orders
            .iter()
            .flat_map(|order| (0..=order.len()).map(move |index| with_var(order, index)))
            .collect()
    })
}
