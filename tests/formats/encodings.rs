//! Files that differ only in spelling, encoding, line ends or spacing.

use super::*;

#[test]
fn each_spelling_of_one_model_has_the_same_answers() {
    let files: Vec<_> = std::fs::read_dir("tests/formats/spellings").unwrap().collect();
    assert!(files.len() > 1);
    for path in files.into_iter().map(|entry| entry.unwrap().path()) {
        assert_eq!(answers(&Formula::read(&path, &Options::new()).unwrap()), PLAIN_ANSWERS, "{path:?}");
    }
}

#[test]
fn encodings_line_ends_and_spacing_change_nothing() {
    let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect::<Vec<u8>>();
    for text in [&format!("; densité\n{PLAIN}"), include_str!("spellings/pywmi.wmi")] {
        let marked = format!("\u{feff}{text}");
        let variants = [
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(text, u16::to_le_bytes),
            utf16(text, u16::to_be_bytes),
            marked.into(),
            text.chars().map(|c| c as u8).collect(),
            text.replace('\n', "\r\n").into(),
            text.replace('\n', "\r").into(),
            text.replace(" (", "   (").replace(')', " )").into(),
            text.replace(" (", "\u{a0}(").into(),
            format!("\n\t \n{}\u{1a}", text.trim_end()).into(),
        ];
        for (index, variant) in variants.iter().enumerate() {
            assert_eq!(answers(&parse(variant)), PLAIN_ANSWERS, "variant {index}");
        }
    }
}

#[test]
fn a_latin_1_comment_leaves_utf_8_names_alone() {
    let bytes = [&b"; mod\xe8le\n"[..], "(declare-const größe Bool)".as_bytes()].concat();
    assert_eq!(variable_names(&parse(bytes)), ["größe"]);
}

#[test]
fn places_count_lines_and_characters_whatever_the_line_ends() {
    for end in ["\n", "\r\n", "\r"] {
        let text = format!("; one{end}(declare-const é Bool){end}(assert (or é oops))");
        assert_eq!(refusal(text).1, "3:15: `oops` is not declared");
    }
}

#[test]
fn a_missing_file_is_an_io_error_that_names_it() {
    let error = Formula::read("no-such-model.smt2", &Options::new()).err().unwrap();
    assert_eq!(error.kind(), ErrorKind::Io);
    assert!(error.to_string().starts_with("no-such-model.smt2: "));
}
