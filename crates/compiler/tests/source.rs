//! Files as editors save them.

use geogrant_compiler::internal::check;
use geogrant_compiler::{Position, Source};
use geogrant_model::Span;

const TEXT: &str = "// 地図 🗺\r\ntag médecin;\r\npolicy p = @req médecin;\r\n";

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn every_encoding_gives_the_same_text() {
    for text in [TEXT.to_owned(), format!("\u{feff}{TEXT}")] {
        let (little, big) = (
            utf16(&text, u16::to_le_bytes),
            utf16(&text, u16::to_be_bytes),
        );
        for bytes in [text.into_bytes(), little, big] {
            let source = Source::from_bytes("a.grant", &bytes).unwrap();
            assert_eq!(source.text(), TEXT);
            assert_eq!(
                check(&source).unwrap().module.declarations.tags,
                ["médecin"]
            );
        }
    }
}

#[test]
fn unmarked_utf16_is_recognised_in_any_script() {
    let text = format!("//{}", "地".repeat(100));
    for bytes in [u16::to_le_bytes, u16::to_be_bytes] {
        let source = Source::from_bytes("a.grant", &utf16(&text, bytes)).unwrap();
        assert_eq!(source.text(), text);
    }
}

#[test]
fn other_bytes_are_refused_where_they_stand() {
    let start = utf16("\u{feff}tag a;\n//", u16::to_le_bytes);
    let utf32: Vec<u8> = "tag a;"
        .chars()
        .flat_map(|one| u32::from(one).to_le_bytes())
        .collect();
    for (bytes, expected) in [
        (b"\xef\xbb\xbf//\xff".to_vec(), "a.grant:1:3]"),
        (
            [&start[..], &[0x00, 0xd8, b'a', 0]].concat(),
            "a.grant:2:3]",
        ),
        ([&start[..], b"a"].concat(), "not valid UTF-16"),
        (utf32, "neither UTF-8 nor UTF-16"),
    ] {
        let report = Source::from_bytes("a.grant", &bytes)
            .unwrap_err()
            .to_string();
        assert!(report.contains(expected), "{report}");
    }
}

#[test]
fn positions_count_characters_and_every_line_ending() {
    let source = Source::new("a.grant", "a\r\nb\rc\néé!");
    let start = source.text().find('!').unwrap();
    let position = source.position(Span { start, end: start });
    assert_eq!(position, Position { line: 4, column: 3 });
}

#[test]
fn a_lone_carriage_return_ends_a_comment() {
    let source = Source::new("a.grant", "// note\rtag a;\r");
    assert_eq!(check(&source).unwrap().module.declarations.tags, ["a"]);
}

#[test]
fn a_missing_file_is_named() {
    let error = Source::read("no/such.grant").unwrap_err();
    assert!(error.to_string().contains("no/such.grant"));
    assert_eq!(
        error.io_error().unwrap().kind(),
        std::io::ErrorKind::NotFound
    );
}

#[test]
fn a_huge_file_is_refused_unread() {
    let path = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("huge.grant");
    std::fs::File::create(&path)
        .unwrap()
        .set_len(1 << 26)
        .unwrap();
    let error = Source::read(&path).unwrap_err();
    std::fs::remove_file(path).unwrap();
    assert!(
        error.to_string().contains("larger than 1048576 bytes"),
        "{error}"
    );
}
