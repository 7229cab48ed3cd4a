//! Reading a text file that holds secrets.

use std::path::Path;

use geogrant_model::encoding;

use crate::ServeError;

/// Its text, from UTF-8 or from UTF-16 as PowerShell writes it, with line feeds for line ends.
pub fn read(path: &Path) -> Result<String, ServeError> {
    let bytes = std::fs::read(path).map_err(|error| ServeError::file(path, error))?;
    decode(&bytes).ok_or_else(|| ServeError::file(path, "it is neither UTF-8 nor UTF-16"))
}

fn decode(bytes: &[u8]) -> Option<String> {
    let decoded = encoding::decode(bytes).filter(|decoded| decoded.fault.is_none())?;
    let text = decoded.text.trim_start_matches('\u{feff}');
    Some(text.replace("\r\n", "\n").replace('\r', "\n"))
}

#[cfg(test)]
#[test]
fn every_saved_form_gives_the_same_text() {
    let utf16: Vec<u8> = "\u{feff}a\r\nb\r\n"
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    for bytes in [&utf16, "\u{feff}a\nb\n".as_bytes(), b"a\rb\r"] {
        assert_eq!(decode(bytes).as_deref(), Some("a\nb\n"));
    }
    assert_eq!(decode(b"caf\xe9"), None);
}
