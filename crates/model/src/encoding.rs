//! Which form of Unicode a file is in, for policies, suites, facts and secrets alike.

use std::fmt;

/// A form of Unicode.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Encoding {
    /// UTF-8.
    Utf8,
    /// UTF-16 with the low byte first, as Windows writes it.
    Utf16Le,
    /// UTF-16 with the high byte first.
    Utf16Be,
    /// UTF-32, which is recognised only to be refused by name.
    Utf32,
}

impl fmt::Display for Encoding {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Utf8 => "UTF-8",
            Self::Utf16Le | Self::Utf16Be => "UTF-16",
            Self::Utf32 => "UTF-32",
        })
    }
}

/// What a byte-order mark or the zero bytes in a file's first bytes show. `None` if nothing does.
pub fn detect(head: &[u8]) -> Option<Encoding> {
    // Delimiters, digits and line ends put a zero in the same half of many UTF-16 units.
    let zeros = |half: usize| head.chunks_exact(2).filter(|unit| unit[half] == 0).count();
    let mostly = |half: usize| {
        let (these, others) = (zeros(half), zeros(1 - half));
        these >= 2 && these * 12 >= head.len() && these > others * 4
    };
    Some(match head {
        [0xef, 0xbb, 0xbf, ..] => Encoding::Utf8,
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => Encoding::Utf32,
        [1..=0xff, 0, 0, 0, ..] | [0, 0, 0, 1..=0xff, ..] => Encoding::Utf32,
        [0xff, 0xfe, ..] => Encoding::Utf16Le,
        [0xfe, 0xff, ..] => Encoding::Utf16Be,
        _ if mostly(1) => Encoding::Utf16Le,
        _ if mostly(0) => Encoding::Utf16Be,
        // Text in another script still opens with syntax, such as `//`. One zero may be a stray NUL.
        [1..=0xff, 0, 1..=0xff, 0, ..] | [1..=0xff, 0] => Encoding::Utf16Le,
        [0, 1..=0xff, 0, 1..=0xff, ..] | [0, 1..=0xff] => Encoding::Utf16Be,
        _ => return None,
    })
}

/// Text in which U+FFFD stands for whatever could not be decoded.
pub struct Decoded {
    /// What it was read as.
    pub encoding: Encoding,
    /// The text, with its byte-order mark if it has one.
    pub text: String,
    /// Where the first such stand-in is.
    pub fault: Option<usize>,
}

/// Decodes a whole file, as UTF-8 unless it shows otherwise. `None` for UTF-32.
pub fn decode(bytes: &[u8]) -> Option<Decoded> {
    let mut decoded = Decoded {
        encoding: detect(bytes).unwrap_or(Encoding::Utf8),
        text: String::new(),
        fault: None,
    };
    match decoded.encoding {
        Encoding::Utf8 => decoded.push_utf8(bytes),
        Encoding::Utf16Le => decoded.push_utf16(bytes, u16::from_le_bytes),
        Encoding::Utf16Be => decoded.push_utf16(bytes, u16::from_be_bytes),
        Encoding::Utf32 => return None,
    }
    Some(decoded)
}

impl Decoded {
    fn push_fault(&mut self) {
        self.fault.get_or_insert(self.text.len());
        self.text.push(char::REPLACEMENT_CHARACTER);
    }

    fn push_utf8(&mut self, bytes: &[u8]) {
        for chunk in bytes.utf8_chunks() {
            self.text.push_str(chunk.valid());
            if !chunk.invalid().is_empty() {
                self.push_fault();
            }
        }
    }

    fn push_utf16(&mut self, bytes: &[u8], unit: fn([u8; 2]) -> u16) {
        let (pairs, odd_byte) = bytes.as_chunks();
        for character in char::decode_utf16(pairs.iter().copied().map(unit)) {
            match character {
                Ok(character) => self.text.push(character),
                Err(_) => self.push_fault(),
            }
        }
        if !odd_byte.is_empty() {
            self.push_fault();
        }
    }
}
