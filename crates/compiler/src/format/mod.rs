//! Lays a policy file out in the one standard way.
//!
//! Tokens are copied from the source in order, so only white space can change, and where a comment
//! stands among them.

mod layout;
mod pieces;
mod writer;

use self::writer::Writer;
use crate::source::{Error, Source};
use crate::{limits, syntax};

/// The text of a policy file in the standard layout.
///
/// Comments, brackets, blank lines between statements, line endings, and the choice of ASCII or
/// Unicode symbols are kept. Lines wrap at 100 characters. Formatting the result changes nothing.
///
/// ```
/// use geogrant_compiler::{Source, format};
///
/// let source = Source::new("here.grant", "policy here=coloc:< friend >req ;");
/// assert_eq!(format(&source)?, "policy here = coloc : <friend> req;\n");
/// # Ok::<(), geogrant_compiler::Error>(())
/// ```
///
/// # Errors
///
/// The file has mistakes of syntax, or would outgrow the limit on its size. Unknown names and other
/// mistakes of meaning do not stop it from being formatted.
pub fn format(source: &Source) -> Result<String, Error> {
    let parsed = syntax::parse(source)?;
    if !parsed.errors.is_empty() {
        return Err(Error::new(source, parsed.errors));
    }
    let text = source.text();
    let (pieces, last_comments) = pieces::split(text);
    // Line ends are the checkout's business, so a file keeps those of its first line.
    let ending = match text.split_once('\n') {
        Some((first, _)) if first.ends_with('\r') => "\r\n",
        _ => "\n",
    };
    let mut writer = Writer::new(&pieces, ending);
    for statement in &parsed.statements {
        writer.statement(statement);
    }
    let formatted = writer.finish(&last_comments);
    if formatted.len() > limits::SOURCE_BYTES {
        let (name, limit) = (source.name(), limits::SOURCE_BYTES);
        let message = format!("`{name}` would be larger than {limit} bytes once formatted");
        return Err(Error::of_kind(
            geogrant_model::ReportKind::Limit,
            message,
            Some("split it into several files"),
        ));
    }
    Ok(formatted)
}
