#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    noonday::fuzz::csv_deposit(bytes);
});
