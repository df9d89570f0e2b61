//! Text as people save it.

use saltus_diagnostics::DecodeError;

const TEXT: &str = "model m \"20 °C – 5 €\"\nend m;\n";

fn decode(bytes: &[u8]) -> Result<String, DecodeError> {
    Ok(saltus_diagnostics::decode(bytes)?.text)
}

#[test]
fn every_encoding_and_line_end_reads_the_same() {
    for (end, mark) in [("\n", ""), ("\r\n", ""), ("\r", "\u{feff}"), ("\r\r\n", "\u{feff}")] {
        let text = format!("{mark}{}", TEXT.replace('\n', end));
        let little: Vec<_> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<_> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
        for bytes in [text.as_bytes(), &little, &big] {
            assert_eq!(decode(bytes).unwrap(), TEXT);
        }
    }
    let wide: Vec<_> = ['\u{feff}'].into_iter().chain(TEXT.chars()).map(u32::from).collect();
    assert_eq!(
        decode(&wide.iter().flat_map(|c| c.to_le_bytes()).collect::<Vec<_>>()).unwrap(),
        TEXT
    );
    assert_eq!(decode(b"model m \"20 \xB0C \x96 5 \x80\"\r\nend m;\r\n\x1A").unwrap(), TEXT);
}

#[test]
fn what_is_not_text_is_refused() {
    assert_eq!(decode(b"PK\x03\x04\x14\0\0\0\x08\x01"), Err(DecodeError::Binary));
    assert_eq!(decode(b"\xFF\xFEm\0o"), Err(DecodeError::Malformed("UTF-16")));
}

#[test]
fn invisible_spaces_are_spaces() {
    assert_eq!(crate::constant(&crate::lower("constant\u{a0}Real a\u{200b} = 1;"), "a"), Some(1.0));
}
