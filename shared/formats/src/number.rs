//! Numbers as people type them and spreadsheets save them.

/// A finite number, with a point or a comma before its decimals. `1,234` may be either of two
/// numbers, and is refused unless `comma_is_decimal`.
pub(crate) fn parse(text: &str, comma_is_decimal: bool) -> Option<f64> {
    let plain = |character| match character {
        '\u{2212}' | '\u{2013}' | '\u{FF0D}' => '-',
        '\u{FF0E}' => '.',
        '０'..='９' => char::from_digit(character as u32 - '０' as u32, 10).unwrap_or(character),
        _ => character,
    };
    let text: String = text.trim().trim_start_matches('\'').chars().map(plain).collect();
    if let Some((whole, decimals)) = text.trim_start_matches(['-', '+']).split_once(',') {
        let may_be_thousands = decimals.len() == 3 && whole.len() <= 3 && whole != "0";
        if may_be_thousands && !comma_is_decimal {
            return None;
        }
    }
    text.replacen(',', ".", 1).parse().ok().filter(|number: &f64| number.is_finite())
}

/// Yes or no, in the words that files use.
pub(crate) fn switch(text: &str) -> Option<bool> {
    match text.trim().to_lowercase().as_str() {
        "true" | "yes" | "on" | "1" | "1.0" => Some(true),
        "false" | "no" | "off" | "0" | "0.0" => Some(false),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::parse;

    #[test]
    fn spellings_are_read_and_doubt_is_refused() {
        for (text, value) in
            [(" +1.5\u{A0}", 1.5), ("−0,125", -0.125), ("1,5", 1.5), ("３０", 30.0)]
        {
            assert_eq!(parse(text, false), Some(value), "{text}");
        }
        assert_eq!((parse("1,234", false), parse("1,234", true)), (None, Some(1.234)));
        for text in ["", "nan", "inf", "1.234,5", "1,2,3", "3 m"] {
            assert_eq!(parse(text, true), None, "{text}");
        }
    }
}
