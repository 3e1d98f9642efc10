//! The Fortran names, for the static linker alone.
//!
//! A `no_mangle` function enters the dynamic symbol table, where it takes the calls of any shared LAPACK. Stable Rust
//! cannot hide one, so each name is a hidden jump to its routine.

#[cfg(target_arch = "x86_64")]
macro_rules! jump {
    () => {
        "jmp {routine}"
    };
}

#[cfg(target_arch = "aarch64")]
macro_rules! jump {
    () => {
        "b {routine}"
    };
}

macro_rules! hidden {
    ($($name:ident),*) => {$(
        std::arch::global_asm!(
            concat!(".pushsection .text.", stringify!($name), ",\"ax\",%progbits"),
            ".p2align 2",
            concat!(".globl ", stringify!($name)),
            concat!(".hidden ", stringify!($name)),
            concat!(".type ", stringify!($name), ",%function"),
            concat!(stringify!($name), ":"),
            jump!(),
            ".popsection",
            routine = sym super::$name,
        );
    )*};
}

hidden!(dgemm_, dgesdd_, dgesvd_, dpotrf_, dpotrs_, dsyevr_, dsyr2k_, dsyrk_);

/// Has the linker take this module's object, even if it meets the names' callers or a shared LAPACK first.
#[used]
static ANCHOR: u8 = 0;
