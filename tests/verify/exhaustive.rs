//! An evaluator that tries every map of one size at once: a bit for each map.

use geogrant_model::{KindId, Module, Property, Relation};

/// The maps in which something holds.
#[derive(Clone, PartialEq)]
struct Maps(Vec<u64>);

impl Maps {
    fn combine(&self, other: &Self, word: fn(u64, u64) -> u64) -> Self {
        let (mut words, mut index) = (self.0.clone(), 0);
        let (left, right) = (words.as_mut_slice(), other.0.as_slice());
        // An iterator would take several times as long in a debug build.
        while index < left.len() {
            left[index] = word(left[index], right[index]);
            index += 1;
        }
        Self(words)
    }

    fn and(&self, other: &Self) -> Self {
        self.combine(other, |a, b| a & b)
    }

    fn or(&self, other: &Self) -> Self {
        self.combine(other, |a, b| a | b)
    }

    fn unless(&self, other: &Self) -> Self {
        self.combine(other, |a, b| a & !b)
    }
}

type Table = Vec<Vec<Maps>>;

/// Every map of so many places that the declarations allow. One place may have the id "x".
pub struct Universe {
    places: usize,
    all: Maps,
    none: Maps,
    lawful: Maps,
    links: Vec<Table>,
    kinds: Vec<Vec<Maps>>,
    is_x: Vec<Maps>,
}

impl Universe {
    pub fn new(module: &Module, places: usize, with_id: bool) -> Self {
        let declared = &module.declarations;
        let choices = places * (declared.spatial.len() * places + declared.kinds.len());
        let words = 1_usize << (choices + usize::from(with_id)).saturating_sub(6);
        let mut bits = 0_usize..;
        let mut choice = || {
            let bit = bits.next().unwrap();
            let low = (0..64_u64).filter(|map| map >> bit & 1 == 1);
            let low = low.fold(0, |word, map| word | 1 << map);
            let word = |index: usize| match bit.checked_sub(6) {
                None => low,
                Some(high) => (index as u64 >> high & 1) * u64::MAX,
            };
            Maps((0..words).map(word).collect())
        };
        let none = Maps(vec![0; words]);
        let mut is_x = vec![none.clone(); places];
        if with_id {
            is_x[0] = choice();
        }
        let mut row = || Vec::from_iter((0..places).map(|_| choice()));
        let mut universe = Self {
            places,
            all: Maps(vec![u64::MAX; words]),
            lawful: none.clone(),
            none,
            kinds: declared.kinds.iter().map(|_| row()).collect(),
            links: (declared.spatial.iter())
                .map(|_| (0..places).map(|_| row()).collect())
                .collect(),
            is_x,
        };
        universe.lawful = universe.all.unless(&universe.unlawful(module));
        universe
    }

    fn unlawful(&self, module: &Module) -> Maps {
        let mut bad = match &self.kinds[..] {
            [one, other] => self.any(|a| one[a].and(&other[a])),
            _ => self.none.clone(),
        };
        for (declared, r) in module.declarations.spatial.iter().zip(&self.links) {
            let leads = self.then(r, &self.star(r));
            let has = |kind: KindId, place: usize| &self.kinds[kind.index()][place];
            for (a, b, c) in self.triples() {
                let faults = [
                    declared.symmetric.then(|| r[a][b].unless(&r[b][a])),
                    (declared.functional && b != c).then(|| r[a][b].and(&r[a][c])),
                    (declared.injective && b != c).then(|| r[b][a].and(&r[c][a])),
                    declared.acyclic.then(|| leads[a][a].clone()),
                    (declared.kinds)
                        .map(|(from, to)| r[a][b].unless(&has(from, a).and(has(to, b)))),
                ];
                bad = faults
                    .iter()
                    .flatten()
                    .fold(bad, |bad, fault| bad.or(fault));
            }
        }
        bad
    }

    fn triples(&self) -> impl Iterator<Item = (usize, usize, usize)> {
        let n = self.places;
        (0..n * n * n).map(move |index| (index / n / n, index / n % n, index % n))
    }

    fn any(&self, at: impl Fn(usize) -> Maps) -> Maps {
        (0..self.places).map(at).reduce(|a, b| a.or(&b)).unwrap()
    }

    fn table(&self, cell: impl Fn(usize, usize) -> Maps) -> Table {
        Vec::from_iter((0..self.places).map(|a| (0..self.places).map(|b| cell(a, b)).collect()))
    }

    fn stay<'a>(&'a self, at: impl Fn(usize) -> &'a Maps) -> Table {
        self.table(|a, b| if a == b { at(a) } else { &self.none }.clone())
    }

    fn then(&self, r: &Table, s: &Table) -> Table {
        self.table(|a, c| self.any(|b| r[a][b].and(&s[b][c])))
    }

    fn or(&self, r: &Table, s: &Table) -> Table {
        self.table(|a, b| r[a][b].or(&s[a][b]))
    }

    fn star(&self, r: &Table) -> Table {
        let step = self.or(r, &self.stay(|_| &self.all));
        (2..self.places).fold(step.clone(), |all, _| self.then(&all, &step))
    }

    fn meaning(&self, relation: &Relation) -> Table {
        let fold = |parts: &[Relation], join: &dyn Fn(&Table, &Table) -> Table| {
            let parts = parts.iter().map(|part| self.meaning(part));
            parts.reduce(|r, s| join(&r, &s)).unwrap()
        };
        match relation {
            Relation::Stored(id) => self.links[id.index()].clone(),
            Relation::Coloc => self.stay(|_| &self.all),
            Relation::Kind(kind) => self.stay(|a| &self.kinds[kind.index()][a]),
            Relation::Place(_) => self.stay(|a| &self.is_x[a]),
            Relation::Converse(inner) => {
                let r = self.meaning(inner);
                self.table(|a, b| r[b][a].clone())
            }
            Relation::Complement(inner) => {
                let r = self.meaning(inner);
                self.table(|a, b| self.all.unless(&r[a][b]))
            }
            Relation::Union(parts) => fold(parts, &|r, s| self.or(r, s)),
            Relation::Intersection(parts) => {
                fold(parts, &|r, s| self.table(|a, b| r[a][b].and(&s[a][b])))
            }
            Relation::Sequence(parts) => fold(parts, &|r, s| self.then(r, s)),
            Relation::Repeat(inner, times) => {
                let r = self.meaning(inner);
                let least =
                    (0..times.min).fold(self.stay(|_| &self.all), |all, _| self.then(&all, &r));
                match times.max {
                    None => self.then(&least, &self.star(&r)),
                    Some(max) => {
                        (times.min..max).fold(least, |all, _| self.or(&all, &self.then(&all, &r)))
                    }
                }
            }
            Relation::Within(_) | Relation::WithinSetting(_) | Relation::Topology(_) => {
                unreachable!("these maps have no geometry")
            }
        }
    }

    /// Whether the property fails on some map. Of a material one it checks what a single map can
    /// show: that related places are joined by a path of related places.
    pub fn refutes(&self, property: Property, arguments: &[Relation]) -> bool {
        use Property::*;
        let r = &self.meaning(&arguments[0]);
        let s = &arguments
            .get(1)
            .map_or_else(|| r.clone(), |it| self.meaning(it));
        let somewhere = |fault: &dyn Fn(usize, usize, usize) -> Maps| {
            (self.triples()).any(|(a, b, c)| fault(a, b, c).and(&self.lawful) != self.none)
        };
        let exceeds = |r: &Table, s: &Table| somewhere(&|a, b, _| r[a][b].unless(&s[a][b]));
        let irreflexive = || exceeds(&self.stay(|_| &self.all), r);
        let asymmetric = || somewhere(&|a, b, _| r[a][b].unless(&r[b][a]));
        let intransitive = || exceeds(&self.then(r, s), r);
        let has_gap = || {
            let steps = self
                .links
                .iter()
                .fold(self.stay(|_| &self.none), |all, links| {
                    self.table(|a, b| all[a][b].or(&links[a][b]).or(&links[b][a]))
                });
            let reached =
                |a: usize| self.star(&self.table(|b, c| steps[b][c].and(&r[a][c])))[a].clone();
            exceeds(r, &(0..self.places).map(reached).collect())
        };
        let is_no_hierarchy = || {
            let strict = self.table(|a, b| if a == b { &self.none } else { &r[a][b] }.clone());
            let indirect = self.then(&strict, &strict);
            let covers = self.table(|a, b| strict[a][b].unless(&indirect[a][b]));
            somewhere(&|a, b, _| strict[a][b].and(&strict[b][a]))
                || somewhere(&|a, b, c| match b == c {
                    true => self.none.clone(),
                    false => covers[b][a].and(&covers[c][a]),
                })
        };
        match property {
            Reflexive => irreflexive(),
            Symmetric => asymmetric(),
            Transitive | Consistent => intransitive(),
            FormalProximity => irreflexive() || asymmetric(),
            MaterialProximity => irreflexive() || asymmetric() || has_gap(),
            FormalColocation => irreflexive() || asymmetric() || intransitive(),
            MaterialColocation => irreflexive() || asymmetric() || intransitive() || has_gap(),
            Containment => irreflexive() || intransitive() || is_no_hierarchy(),
            Implies => exceeds(r, s),
            Equivalent => exceeds(r, s) || exceeds(s, r),
        }
    }
}
