//! Runs the code in the manual's pages.

#[cfg(doctest)]
#[doc = include_str!("../../docs/implicit-filter.md")]
struct ImplicitFilterPage;
