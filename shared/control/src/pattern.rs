//! Address patterns (OSC 1.0, "OSC Message Dispatching and Pattern Matching").

pub(crate) fn has_wildcards(pattern: &str) -> bool {
    pattern.bytes().any(|byte| matches!(byte, b'*' | b'?' | b'[' | b'{'))
}

/// Whether `name`, of at most 127 bytes, fits a pattern with `*`, `?`, `[a-z]`, `[!a-z]` and
/// `{one,two}`. No wildcard stands for a slash. It never backtracks, so no pattern is slow.
pub fn matches(pattern: &str, name: &str) -> bool {
    let name = name.as_bytes();
    if name.len() > 127 {
        return false;
    }
    // Bit `n` is set if the pattern so far can stand for the first `n` bytes of the name.
    let mut reached = 1u128;
    let where_is = |test: &dyn Fn(&[u8]) -> bool| {
        (0..=name.len()).fold(0u128, |bits, at| bits | u128::from(test(&name[at..])) << at)
    };
    let one =
        |test: &dyn Fn(u8) -> bool| where_is(&|rest| rest.first().is_some_and(|&it| test(it)));
    let mut rest = pattern.as_bytes();
    while let [first, after @ ..] = rest
        && reached != 0
    {
        rest = after;
        reached = match first {
            b'?' => (reached & one(&|byte| byte != b'/')) << 1,
            b'*' => {
                let free = one(&|byte| byte != b'/');
                (0..name.len()).fold(reached, |bits, _| bits | (bits & free) << 1)
            }
            b'[' | b'{' => {
                let closer = if *first == b'[' { b']' } else { b'}' };
                let Some(end) = rest.iter().position(|&byte| byte == closer) else { return false };
                let inside = &rest[..end];
                rest = &rest[end + 1..];
                if *first == b'[' {
                    (reached & one(&|byte| byte != b'/' && is_in_class(inside, byte))) << 1
                } else {
                    let words = inside.split(|&byte| byte == b',').filter(|it| it.len() < 128);
                    words.fold(0, |bits, word| {
                        bits | (reached & where_is(&|rest| rest.starts_with(word))) << word.len()
                    })
                }
            }
            _ => (reached & one(&|byte| byte == *first)) << 1,
        };
    }
    reached >> name.len() & 1 == 1
}

fn is_in_class(class: &[u8], byte: u8) -> bool {
    match class {
        [b'!', listed @ ..] => !is_listed(listed, byte),
        listed => is_listed(listed, byte),
    }
}

fn is_listed(list: &[u8], byte: u8) -> bool {
    match *list {
        [] => false,
        [low, b'-', high, ref rest @ ..] => (low..=high).contains(&byte) || is_listed(rest, byte),
        [single, ref rest @ ..] => single == byte || is_listed(rest, byte),
    }
}

#[test]
fn each_wildcard_does_what_the_specification_says() {
    let stars = "*a".repeat(60) + "b";
    for (pattern, yes, no) in [
        ("/a/*/c", "/a/12/c", "/a/1/2/c"),
        ("*", "", "a/b"),
        ("1?", "12", "1"),
        ("[1-3x]", "2", "4"),
        ("[!1-3]", "4", "2"),
        ("[a-]", "-", "b"),
        ("{1,12,}x", "12x", "2x"),
        ("*z*m", "azim", "azimuth"),
        (&stars, &("a".repeat(100) + "b"), &"a".repeat(100)),
    ] {
        assert!(matches(pattern, yes) && !matches(pattern, no), "{pattern}");
    }
    assert!(!matches("[1", "1") && !matches("{1", "1"));
}
