//! Decodes users' text files, whichever program saved them.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The text without its byte-order mark, and the encoding that it was read in.
///
/// Bytes that are neither Unicode nor marked are read as Windows-1252. Digits, keys and separators
/// are the same in every such code page, so only accented names can come out wrong.
pub(crate) fn decode(bytes: &[u8]) -> (Cow<'_, str>, &'static Encoding) {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (unmarked(bytes), 0));
    (encoding.decode_without_bom_handling(&bytes[mark..]).0, encoding)
}

fn unmarked(bytes: &[u8]) -> &'static Encoding {
    // Mostly-ASCII UTF-16 has a zero in every other byte.
    let head = &bytes[..bytes.len().min(512)];
    let zeros = |parity| head.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    if zeros(1) * 4 > head.len() {
        UTF_16LE
    } else if zeros(0) * 4 > head.len() {
        UTF_16BE
    } else if std::str::from_utf8(bytes).is_ok() {
        UTF_8
    } else {
        WINDOWS_1252
    }
}

#[cfg(test)]
mod tests {
    use super::decode;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let text = "# µm\nmu = 1";
        let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| -> Vec<u8> {
            text.encode_utf16().flat_map(bytes).collect()
        };
        let marked = format!("\u{feff}{text}");
        for bytes in [
            text.as_bytes().to_vec(),
            marked.as_bytes().to_vec(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(text, u16::to_le_bytes),
            utf16(text, u16::to_be_bytes),
            b"# \xb5m\nmu = 1".to_vec(),
        ] {
            assert_eq!(decode(&bytes).0, text);
        }
    }
}
