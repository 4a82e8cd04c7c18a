//! From a ground program to a problem that is solved at its labels' means.
//!
//! | File | Chooses |
//! |---|---|
//! | `decide` | the decisions, by their expected utility |
//! | `map` | the queries, with all else summed out |
//! | `mpe` | the outcome of every choice |

mod copies;
mod decide;
mod dependence;
mod map;
mod mpe;
mod names;
mod poser;
mod returns;

pub use self::decide::decide;
pub use self::map::map;
pub use self::mpe::mpe;
pub use self::poser::Effort;
