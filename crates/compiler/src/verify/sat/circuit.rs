//! Boolean gates over a SAT solver, with constants folded and equal gates shared.

use batsat::{Callbacks, ClauseKind, Lit, Solver, SolverInterface, SolverOpts, lbool};
use indexmap::IndexMap;

use geogrant_model::{Budget, Spent};

/// Stops the solver after so many conflicts.
struct Conflicts {
    met: usize,
    allowed: usize,
}

impl Callbacks for Conflicts {
    fn on_new_clause(&mut self, _: &[Lit], kind: ClauseKind) {
        self.met += usize::from(matches!(kind, ClauseKind::Learnt));
    }

    fn stop(&self) -> bool {
        self.met >= self.allowed
    }
}

pub struct Circuit<'a> {
    solver: Solver<Conflicts>,
    gates: IndexMap<Vec<Lit>, Lit>,
    /// Always true.
    pub yes: Lit,
    pub budget: &'a Budget,
}

impl<'a> Circuit<'a> {
    pub fn new(budget: &'a Budget) -> Self {
        let mut solver = Solver::new(SolverOpts::default(), Conflicts { met: 0, allowed: 0 });
        let yes = Lit::new(solver.new_var_default(), true);
        solver.add_clause_reuse(&mut vec![yes]);
        Self {
            solver,
            gates: IndexMap::new(),
            yes,
            budget,
        }
    }

    pub fn constant(&self, value: bool) -> Lit {
        if value { self.yes } else { !self.yes }
    }

    /// A free choice. The solver tries `false` first, which keeps worlds sparse.
    pub fn choice(&mut self) -> Lit {
        self.budget.charge(30);
        Lit::new(self.solver.new_var_default(), true)
    }

    pub fn choices(&mut self, count: usize) -> Vec<Lit> {
        (0..count).map(|_| self.choice()).collect()
    }

    /// Requires one of the literals to hold.
    pub fn require(&mut self, any: &[Lit]) {
        self.budget.charge(20 + 5 * any.len());
        self.solver.add_clause_reuse(&mut any.to_vec());
    }

    /// Requires each literal of `these` to imply the one of `those` in its position.
    pub fn require_implied(&mut self, these: &[Lit], those: &[Lit]) {
        for (&this, &that) in these.iter().zip(those) {
            self.require(&[!this, that]);
        }
    }

    pub fn require_at_most_one(&mut self, all: &[Lit]) {
        let mut earlier = !self.yes;
        for &one in all {
            self.require(&[!earlier, !one]);
            earlier = self.or([earlier, one]);
        }
    }

    pub fn and(&mut self, inputs: impl IntoIterator<Item = Lit>) -> Lit {
        let mut inputs: Vec<Lit> = inputs.into_iter().collect();
        self.budget.charge(8 + 2 * inputs.len());
        inputs.retain(|&input| input != self.yes);
        inputs.sort_unstable();
        inputs.dedup();
        if inputs.contains(&!self.yes) || inputs.windows(2).any(|pair| pair[0] == !pair[1]) {
            return !self.yes;
        }
        if inputs.len() < 2 {
            return inputs.pop().unwrap_or(self.yes);
        }
        if let Some(&known) = self.gates.get(&inputs) {
            return known;
        }
        let gate = self.choice();
        for &input in &inputs {
            self.require(&[!gate, input]);
        }
        self.require(&Vec::from_iter(inputs.iter().map(|&it| !it).chain([gate])));
        self.gates.insert(inputs, gate);
        gate
    }

    pub fn or(&mut self, inputs: impl IntoIterator<Item = Lit>) -> Lit {
        !self.and(inputs.into_iter().map(|input| !input))
    }

    /// Whether both literals of some pair hold.
    pub fn any_pair(&mut self, pairs: impl IntoIterator<Item = (Lit, Lit)>) -> Lit {
        let no = !self.yes;
        let possible = pairs.into_iter().filter(|&(a, b)| a != no && b != no);
        let both: Vec<Lit> = possible.map(|(a, b)| self.and([a, b])).collect();
        self.or(both)
    }

    pub fn at_least(&mut self, count: usize, inputs: &[Lit]) -> Lit {
        if count > inputs.len() {
            return !self.yes;
        }
        let mut reached: Vec<Lit> = (0..=count).map(|n| self.constant(n == 0)).collect();
        for &input in inputs {
            for n in (1..=count).rev() {
                reached[n] = self.any_pair([(reached[n], self.yes), (reached[n - 1], input)]);
            }
        }
        reached[count]
    }

    /// Whether `goal` can hold. If so, [`Self::value`] reads how.
    pub fn can_hold(&mut self, goal: Lit) -> Result<bool, Spent> {
        // A conflict costs about the propagation of a fixed share of the circuit.
        let price = 200 + self.solver.num_vars() as usize / 2;
        self.budget.spend(price)?;
        *self.solver.cb_mut() = Conflicts {
            met: 0,
            allowed: (self.budget.left() as usize).div_ceil(price),
        };
        let answer = self.solver.solve_limited(&[goal]);
        self.budget.charge(self.solver.cb().met * price);
        if answer == lbool::UNDEF {
            Err(Spent)
        } else {
            Ok(answer == lbool::TRUE)
        }
    }

    pub fn value(&self, literal: Lit) -> bool {
        self.solver.value_lit(literal) == lbool::TRUE
    }
}
