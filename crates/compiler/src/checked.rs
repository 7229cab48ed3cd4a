//! What a policy file means: names resolved, sorts told apart, definitions expanded.
//!
//! Only the resolver builds these, so every id is in range, every variable is bound, `anyone`
//! stands inside a scope, and depth and size are within the limits that let passes recurse.

use geogrant_schema::{Declarations, KindId, SocialId, SpatialId, TagId, Topology};

/// A range of bytes in the source.
#[derive(Clone, Copy, Debug, Default, Eq, Hash, Ord, PartialEq, PartialOrd)]
pub struct Span {
    /// The first byte.
    pub start: usize,
    /// One past the last byte.
    pub end: usize,
}

/// One checked policy file. Each list is in source order.
#[derive(Clone, Debug, Default)]
pub struct Module {
    /// Kinds, tags and stored relations.
    pub declarations: Declarations,
    /// The `relation` statements.
    pub relations: Vec<NamedRelation>,
    /// The `policy` statements.
    pub policies: Vec<Policy>,
    /// The `assert` statements.
    pub assertions: Vec<Assertion>,
}

/// A `relation` statement.
#[derive(Clone, Debug)]
pub struct NamedRelation {
    /// The declared name.
    pub name: String,
    /// Where the name is declared.
    pub span: Span,
    /// What it stands for.
    pub relation: Relation,
}

/// A `policy` statement.
#[derive(Clone, Debug)]
pub struct Policy {
    /// The declared name.
    pub name: String,
    /// Where the name is declared.
    pub span: Span,
    /// What must hold.
    pub body: PolicyBody,
    /// It denies while its owner or requester is nowhere: it is pure, or it uses a scope or `at`
    /// without `allow nowhere`.
    pub needs_locations: bool,
}

/// The two sorts of policy.
#[derive(Clone, Debug)]
pub enum PolicyBody {
    /// The relation holds from the owner's location to the requester's.
    Pure(Relation),
    /// The formula holds at the owner.
    Formula(Formula),
}

/// An `assert` statement.
#[derive(Clone, Debug)]
pub struct Assertion {
    /// What is claimed.
    pub property: Property,
    /// The expressions that it is claimed of, as many as the property takes.
    pub arguments: Vec<Relation>,
    /// The claim in the source, from the property's name to its closing bracket.
    pub span: Span,
}

/// A property that an assertion can claim.
#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
pub enum Property {
    /// `reflexive(ρ)`
    Reflexive,
    /// `symmetric(ρ)`
    Symmetric,
    /// `transitive(ρ)`
    Transitive,
    /// `formal_proximity(ρ)`
    FormalProximity,
    /// `material_proximity(ρ)`
    MaterialProximity,
    /// `formal_colocation(ρ)`
    FormalColocation,
    /// `material_colocation(ρ)`
    MaterialColocation,
    /// `containment(ρ)`
    Containment,
    /// `consistent(ρ, σ)`
    Consistent,
    /// `implies(ρ, σ)`
    Implies,
    /// `equivalent(ρ, σ)`
    Equivalent,
}

/// A finite distance that is not negative, kept as the bits of its metres so that it can be a key.
#[derive(Clone, Copy, Debug, Eq, Hash, Ord, PartialEq, PartialOrd)]
pub struct Distance(u64);

impl Distance {
    /// The distance of so many metres, if that is one.
    pub fn from_metres(metres: f64) -> Option<Self> {
        (metres.is_finite() && metres >= 0.0).then(|| Self(metres.abs().to_bits()))
    }

    /// Its length.
    pub fn metres(self) -> f64 {
        f64::from_bits(self.0)
    }
}

/// How often something is repeated. `min` is at most `max`.
#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
pub struct Repetition {
    /// The fewest times.
    pub min: u32,
    /// The most times, if there is a most.
    pub max: Option<u32>,
}

/// A spatial expression.
#[derive(Clone, Debug, Eq, Hash, PartialEq)]
pub enum Relation {
    /// A stored relation.
    Stored(SpatialId),
    /// `coloc`
    Coloc,
    /// Stays at a named place of this kind.
    Kind(KindId),
    /// Stays at the place with this id.
    Place(String),
    /// `within(d)`
    Within(Distance),
    /// `inside`, `touches` and the like.
    Topology(Topology),
    /// `-ρ`
    Converse(Box<Relation>),
    /// `~ρ`
    Complement(Box<Relation>),
    /// `ρ | σ | ...`, two or more.
    Union(Vec<Relation>),
    /// `ρ & σ & ...`, two or more.
    Intersection(Vec<Relation>),
    /// `ρ / σ / ...`, two or more.
    Sequence(Vec<Relation>),
    /// `ρ*`, `ρ+`, `ρ?` and `ρ{m,n}`.
    Repeat(Box<Relation>, Repetition),
}

/// A walk over social relations.
#[derive(Clone, Debug, Eq, Hash, PartialEq)]
pub enum SocialPath {
    /// One link.
    Link(SocialId),
    /// `-π`
    Converse(Box<SocialPath>),
    /// `π | π | ...`, two or more.
    Union(Vec<SocialPath>),
    /// `π / π / ...`, two or more.
    Sequence(Vec<SocialPath>),
    /// `π*`, `π+`, `π?` and `π{m,n}`.
    Repeat(Box<SocialPath>, Repetition),
}

/// Whom a modality ranges over.
#[derive(Clone, Debug)]
pub enum Range {
    /// Everybody in scope.
    Anyone,
    /// Those whom the path leads to.
    Path(SocialPath),
}

/// How many users of a range must satisfy a formula.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Quantifier {
    /// `<π>`
    Some,
    /// `[π]`
    Every,
    /// `atleast n <π>`
    AtLeast(u32),
    /// `atmost n <π>`
    AtMost(u32),
}

/// A name for a user.
#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
pub enum Variable {
    /// `own`
    Owner,
    /// `req`
    Requester,
    /// Bound by an enclosing `bind`: 0 is the nearest, 1 the next one out. Counting outwards lets
    /// a named formula be expanded anywhere unchanged.
    Bound(u32),
}

/// A formula and where it was written. An expanded definition keeps the spans of its own statement.
#[derive(Clone, Debug)]
pub struct Formula {
    /// What it says.
    pub form: Form,
    /// Where it says so.
    pub span: Span,
}

/// The forms of a formula.
#[derive(Clone, Debug)]
pub enum Form {
    /// `true` or `false`
    Constant(bool),
    /// The current user is this one.
    Is(Variable),
    /// The current user carries the tag.
    Tagged(TagId),
    /// `located`
    Located,
    /// `at(ρ)`
    At(Relation),
    /// `!φ`
    Not(Box<Formula>),
    /// `φ & ψ & ...`, two or more.
    And(Vec<Formula>),
    /// `φ | ψ | ...`, two or more.
    Or(Vec<Formula>),
    /// `<π> φ`, `[π] φ` and the counting forms.
    Modal(Quantifier, Range, Box<Formula>),
    /// `@x φ`
    Jump(Variable, Box<Formula>),
    /// `bind x. φ`
    Bind(Box<Formula>),
    /// `ρ : φ`
    Scope(Relation, Box<Formula>),
}
