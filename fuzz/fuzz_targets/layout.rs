//! Layout files of every format. What is read must read back from our own.
#![no_main]

use periphon_formats::layout;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    match layout::decode("fuzz".as_ref(), bytes) {
        Ok(read) => {
            let Some(text) = layout::to_toml(&read) else { return };
            let again = layout::decode("fuzz".as_ref(), text.as_bytes()).unwrap();
            assert_eq!(again.speakers().len(), read.speakers().len());
        }
        Err(error) => drop(error.to_string()),
    }
});
