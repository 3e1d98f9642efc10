//! Chooses whether the Fortran names are hidden, which takes the assembler's words for the target.

use std::env::var;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(hidden_symbols)");
    let is_one_of = |key, values: &[&str]| var(key).is_ok_and(|value| values.contains(&&*value));
    if is_one_of("CARGO_CFG_TARGET_OS", &["linux", "android"])
        && is_one_of("CARGO_CFG_TARGET_ARCH", &["x86_64", "aarch64"])
        && var("CARGO_FEATURE_EXPORT").is_err()
    {
        println!("cargo::rustc-cfg=hidden_symbols");
    }
}
