//! Random programs that check, as lists of tokens, and random ways to lay them out.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

pub const DECLARATIONS: &str = "kind Area , City ; tag medic , a_tag_with_a_long_name ; \
    spatial in : Area -> City functional ; spatial policy symmetric ; social friend ; social bind ;";

type Text = BoxedStrategy<String>;

fn one_of(texts: &'static [&'static str]) -> Text {
    select(texts).prop_map(str::to_owned).boxed()
}

/// One of the templates, with its `$` filled.
fn around(templates: &'static [&'static str], inner: Text) -> Text {
    let fill = |(template, inner): (&str, String)| template.replace('$', &inner);
    (select(templates), inner).prop_map(fill).boxed()
}

fn chain(operators: &'static [&'static str], inner: Text) -> Text {
    let link = (select(operators), inner.clone());
    let join = |(first, links): (String, Vec<(&str, String)>)| {
        let links = links
            .into_iter()
            .map(|(sign, next)| format!(" {sign} {next}"));
        first + &links.collect::<String>()
    };
    (inner, vec(link, 1..4)).prop_map(join).boxed()
}

fn relation() -> Text {
    let atom = one_of(&[
        "in",
        "policy",
        "coloc",
        "City",
        "inside",
        "within ( 1.5 km )",
        r#""a//b\"""#,
    ]);
    let grow = |inner: Text| {
        prop_oneof![
            around(
                &["- $", "~ $", "( $ )", "( $ ) *", "$ ⁻¹", "( $ ) { 1 , 2 }"],
                inner.clone()
            ),
            chain(&["|", "&", "/", "∪", "∩", "∘"], inner),
        ]
    };
    atom.prop_recursive(3, 12, 3, grow).boxed()
}

fn path() -> Text {
    let grow = |inner: Text| {
        prop_oneof![
            around(&["- $", "( $ ) +", "$ ?", "( $ ) { 2 , }"], inner.clone()),
            chain(&["|", "/"], inner),
        ]
    };
    one_of(&["friend", "bind"])
        .prop_recursive(2, 6, 3, grow)
        .boxed()
}

fn formula() -> Text {
    let prefix = prop_oneof![
        one_of(&[
            "!",
            "¬",
            "@ req",
            "bind x . @ x",
            "↓ x .",
            "coloc : [ anyone ]"
        ]),
        around(
            &[
                "< $ >",
                "⟨ $ ⟩",
                "[ $ ]",
                "atleast 2 < $ >",
                "atmost 0 < $ >"
            ],
            path()
        ),
        around(&["( $ ) :"], relation()),
    ]
    .boxed();
    let atom = prop_oneof![
        4 => one_of(&["true", "⊥", "own", "req", "medic", "a_tag_with_a_long_name", "located"]),
        1 => around(&["at ( $ )"], relation()),
    ];
    let grow = move |inner: Text| {
        let body = around(&["$", "( $ )"], inner.clone());
        prop_oneof![
            2 => (prefix.clone(), body).prop_map(|(prefix, body)| format!("{prefix} {body}")),
            1 => chain(&["|", "&", "∨", "∧"], inner),
        ]
    };
    atom.prop_recursive(5, 40, 3, grow).boxed()
}

/// A program with one space between each two tokens.
pub fn program() -> impl Strategy<Value = String> {
    let statement = prop_oneof![
        around(
            &[
                "policy % = $ ;",
                "policy % allow nowhere = $ ;",
                "formula % = $ ;"
            ],
            formula()
        ),
        around(
            &[
                "policy % = $ ;",
                "relation % = $ ;",
                "assert implies ( $ , $ ) ;"
            ],
            relation()
        ),
    ];
    vec(statement, 1..4).prop_map(|statements| {
        let named = statements.iter().enumerate();
        let named =
            named.map(|(index, text)| format!(" {}", text.replace('%', &format!("n{index}"))));
        DECLARATIONS.to_owned() + &named.collect::<String>()
    })
}

/// What to put between tokens. `%` stands for a comment's number.
pub fn gaps() -> impl Strategy<Value = Vec<&'static str>> {
    let odd = select(&[
        "\n",
        "\r\n\r\n\n",
        "\t",
        " // <%>\n",
        "\n// <%> ; \"\n",
        "// <%>\n\n// <%>\r",
    ]);
    vec(prop_oneof![6 => Just(" "), 1 => odd], 1..60)
}

/// The program with the gaps, in rotation, before its tokens and at its end.
pub fn scatter(program: &str, gaps: &[&str]) -> String {
    let tokens = program.split(' ').chain([""]).zip(gaps.iter().cycle());
    let spaced = tokens
        .enumerate()
        .map(|(index, (token, gap))| format!(" {}{token}", gap.replace('%', &index.to_string())));
    spaced.collect()
}
