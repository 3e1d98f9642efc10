//! Runs the code in the manual's pages.

#[cfg(doctest)]
#[doc = include_str!("../../docs/live.md")]
struct LivePage;
