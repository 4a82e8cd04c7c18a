//! From bytes to text.

use cpbl_base::{Fault, Result, Source};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// How many characters on each side of a guessed one its warning shows. A plain bound, not tuned.
const SHOWN_AROUND: usize = 20;

/// The text of a file, without a byte-order mark, and whether its encoding is a guess. Lines end in LF or CRLF.
///
/// A mark decides the encoding. Without one, zero bytes in every other place mean UTF-16. What is not UTF-8 is in the
/// encoding that its XML declaration names, or else is guessed to be Windows-1252.
pub fn decode(name: &str, bytes: Vec<u8>) -> Result<(String, bool)> {
    // Editors save in another encoding and leave the declaration as it is, so it comes after UTF-8.
    if let Some(declared) = declared_encoding(&bytes).filter(|_| str::from_utf8(&bytes).is_err())
        && let Some(text) = declared.decode_without_bom_handling_and_without_replacement(&bytes)
    {
        return Ok((tidy(text.into_owned()), false));
    }
    let mut decoder = Decoder::default();
    Ok((decoder.decode(name, bytes, 0)?, decoder.has_guessed()))
}

/// The warning for a text whose encoding is a guess, at the first word that depends on it.
pub fn guessed_encoding(source: &Source) -> Option<Fault> {
    let (before, after) = source.text.split_at(source.text.find(|c: char| !c.is_ascii())?);
    let in_word = |c: &char| c.is_alphanumeric() || !c.is_ascii();
    let start = before.len() - before.chars().rev().take_while(in_word).take(SHOWN_AROUND).count();
    let length: usize = after.chars().take_while(in_word).take(SHOWN_AROUND).map(char::len_utf8).sum();
    let word = start..before.len() + length;
    let message = format!(
        "this is not UTF-8, so it is read as Windows-1252, which gives `{}`",
        source.text[word.clone()].replace(char::is_control, "\u{FFFD}")
    );
    let warning = Fault::new(message).at(source.span(word), "another code page would spell this otherwise");
    Some(warning.help("save the file as UTF-8; in Excel, as \"CSV UTF-8\""))
}

/// The encoding in `<?xml version="1.0" encoding="windows-1250"?>`.
fn declared_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    let declaration = bytes.trim_ascii_start().strip_prefix(b"<?xml")?.split(|&byte| byte == b'>').next()?;
    let label = str::from_utf8(declaration).ok()?.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
    // The standard for labels reads "US-ASCII" as Windows-1252, but such a file has not said what its other bytes are.
    Encoding::for_label(label.as_bytes())
        .filter(|encoding| encoding.is_ascii_compatible() && !label.to_ascii_lowercase().contains("ascii"))
}

/// Decodes a text in stretches of whole lines, and holds it to one encoding.
#[derive(Default)]
pub(crate) struct Decoder {
    /// Unknown for as long as the text is unmarked ASCII.
    encoding: Option<&'static Encoding>,
}

impl Decoder {
    pub fn decode(&mut self, name: &str, bytes: Vec<u8>, lines_before: usize) -> Result<String> {
        let unreadable =
            |cause: &str| Fault::new(format!("cannot read {name}: {cause}")).help("save it as UTF-8 text");
        let mixed = |line: usize| {
            unreadable(&format!("it is partly in UTF-8, but line {} is not", lines_before + line + 1))
        };
        if lines_before == 0 {
            if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xD0\xCF\x11\xE0") {
                return Err(Fault::new(format!(
                    "cannot read {name}: it is a workbook or an archive, not text"
                ))
                .help("export it as CSV or as plain text"));
            }
            if bytes.starts_with(b"\xFF\xFE\0\0") || bytes.starts_with(b"\0\0\xFE\xFF") {
                return Err(unreadable("it is in UTF-32"));
            }
            self.encoding = self.encoding.or_else(|| utf16(&bytes));
        }
        let text = match self.encoding {
            Some(encoding) if encoding == UTF_16LE || encoding == UTF_16BE => encoding
                .decode_without_bom_handling_and_without_replacement(&bytes)
                .ok_or_else(|| {
                    unreadable(&format!("it starts as {} but does not go on so", encoding.name()))
                })?
                .into_owned(),
            known => match String::from_utf8(bytes) {
                Ok(text) if text.is_ascii() => text,
                Ok(_) if known == Some(WINDOWS_1252) => {
                    return Err(unreadable("it starts as Windows-1252 but goes on in UTF-8"));
                }
                Ok(text) => {
                    self.encoding = Some(UTF_8);
                    text
                }
                Err(error) if known == Some(UTF_8) || mixes_encodings(error.as_bytes()) => {
                    let (valid, _) = error.as_bytes().split_at(error.utf8_error().valid_up_to());
                    return Err(mixed(valid.iter().filter(|&&byte| byte == b'\n').count()));
                }
                Err(error) => {
                    self.encoding = Some(WINDOWS_1252);
                    WINDOWS_1252.decode_without_bom_handling(error.as_bytes()).0.into_owned()
                }
            },
        };
        if text.contains('\0') {
            return Err(unreadable("it holds zero bytes, so it is not text"));
        }
        Ok(tidy(text))
    }

    pub fn has_guessed(&self) -> bool {
        self.encoding == Some(WINDOWS_1252)
    }

    /// How many of these bytes, which come next, are whole lines.
    pub fn whole_lines(&self, bytes: &[u8]) -> usize {
        let (feed, back): (&[u8], &[u8]) = match self.encoding.or_else(|| utf16(bytes)) {
            Some(encoding) if encoding == UTF_16LE => (b"\n\0", b"\r\0"),
            Some(encoding) if encoding == UTF_16BE => (b"\0\n", b"\0\r"),
            _ => (b"\n", b"\r"),
        };
        // A carriage return ends a line only once it is clear that no line feed follows.
        let mut units = bytes.chunks_exact(feed.len());
        let waiting = units.clone().rev().take_while(|&unit| unit == back).count();
        let count = units.len() - waiting;
        let last = units.by_ref().take(count).rposition(|unit| unit == feed || unit == back);
        last.map_or(0, |last| (last + 1) * feed.len())
    }
}

fn utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    match Encoding::for_bom(bytes) {
        Some((encoding, _)) => Some(encoding).filter(|&encoding| encoding != UTF_8),
        None => unmarked_utf16(bytes),
    }
}

/// Latin text in UTF-16 has a zero in every other byte. This asks for zeros in a quarter of those places among the
/// first 4096 bytes, and four times as many as in the other places. Plain bounds, not tuned.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let start = &bytes[..bytes.len().min(4096)];
    let zeros = |parity: usize| start.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    match (zeros(0), zeros(1)) {
        (even, odd) if odd > start.len() / 8 && odd > 4 * even => Some(UTF_16LE),
        (even, odd) if even > start.len() / 8 && even > 4 * odd => Some(UTF_16BE),
        _ => None,
    }
}

/// Windows-1252 text almost never holds a valid UTF-8 sequence by chance.
fn mixes_encodings(bytes: &[u8]) -> bool {
    bytes.utf8_chunks().any(|chunk| !chunk.valid().is_ascii())
}

/// Drops the marks that joined files leave inside, and mends the line ends of old Macs.
fn tidy(mut text: String) -> String {
    if text.ends_with('\x1A') {
        text.pop();
    }
    if text.contains('\u{FEFF}') {
        text = text.replace('\u{FEFF}', "");
    }
    if text.match_indices('\r').any(|(at, _)| !text[at + 1..].starts_with('\n')) {
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    const TEXT: &str = "0.5::café.\nquery(café).\n";

    fn read(bytes: impl IntoIterator<Item = u8>) -> Result<String> {
        decode("file", bytes.into_iter().collect()).map(|(text, _)| text)
    }

    #[test]
    fn every_encoding_gives_the_same_text() {
        let marked = format!("\u{FEFF}{TEXT}");
        for text in [TEXT, &marked] {
            assert_eq!(read(text.bytes()).unwrap(), TEXT);
            assert_eq!(read(text.encode_utf16().flat_map(u16::to_le_bytes)).unwrap(), TEXT);
            assert_eq!(read(text.encode_utf16().flat_map(u16::to_be_bytes)).unwrap(), TEXT);
        }
        assert_eq!(read(WINDOWS_1252.encode(TEXT).0.into_owned()).unwrap(), TEXT);
        assert_eq!(read(TEXT.replace('\n', "\r").bytes()).unwrap(), TEXT);
    }

    #[test]
    fn only_a_code_page_that_is_not_declared_is_a_guess() {
        let declared = |label: &str| format!("<?xml version='1.0' encoding='{label}'?><a>Łódź</a>");
        let in_1250 = |text: &str| encoding_rs::WINDOWS_1250.encode(text).0.into_owned();
        let text = declared("windows-1250");
        assert_eq!(decode("file", in_1250(&text)).unwrap(), (text.clone(), false));
        assert_eq!(decode("file", text.clone().into_bytes()).unwrap(), (text, false));
        for text in [declared("UTF-8"), declared("US-ASCII"), "Łódź".into()] {
            assert!(decode("file", in_1250(&text)).unwrap().1, "{text}");
        }
    }

    #[test]
    fn mixed_encodings_are_refused_with_the_line() {
        let fault = read(TEXT.bytes().chain(*b"caf\xE9.")).unwrap_err();
        assert!(fault.message.contains("line 3"), "{}", fault.message);
    }
}
