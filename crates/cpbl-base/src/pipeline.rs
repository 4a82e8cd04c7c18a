//! Two steps on two threads: one fills buffers, and the other reads them in order.

use std::sync::mpsc::channel;
use std::thread;

use crate::{Result, parallel};

/// How many buffers go round, which is how far filling may get ahead. Not tuned.
const BUFFERS: usize = 8;

/// Gives `read` each buffer that `fill` fills, until one of them returns false. A buffer is used again as it is.
///
/// If the job `is_long` and there is a thread to spare, `fill` runs there. It may then have filled some buffers that
/// are never read, so it should have no other effect.
pub fn pipeline<B: Default + Send>(
    is_long: bool,
    mut fill: impl FnMut(&mut B) -> bool + Send,
    mut read: impl FnMut(&B) -> Result<bool>,
) -> Result<()> {
    if is_long
        && parallel::threads() > 1
        && let Some(result) = on_two_threads(&mut fill, &mut read)
    {
        return result;
    }
    let mut buffer = B::default();
    while fill(&mut buffer) && read(&buffer)? {}
    Ok(())
}

/// `None` if the system refuses a thread.
fn on_two_threads<B: Default + Send>(
    fill: &mut (dyn FnMut(&mut B) -> bool + Send),
    read: &mut dyn FnMut(&B) -> Result<bool>,
) -> Option<Result<()>> {
    thread::scope(|scope| {
        // Whichever side ends drops its channels, and that ends the other.
        let ((give_filled, filled), (give_used, used)) = (channel(), channel());
        let filling = move || {
            for mut buffer in (0..BUFFERS).map(|_| B::default()).chain(used) {
                if !fill(&mut buffer) || give_filled.send(buffer).is_err() {
                    break;
                }
            }
        };
        thread::Builder::new().spawn_scoped(scope, filling).ok()?;
        for buffer in filled {
            match read(&buffer) {
                Ok(true) => _ = give_used.send(buffer),
                ended => return Some(ended.map(drop)),
            }
        }
        Some(Ok(()))
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Fault;

    #[test]
    fn buffers_are_read_in_order_until_either_side_ends() {
        for (filled, wanted, fails) in [(0, 9, false), (99, 999, false), (999, 50, false), (999, 50, true)] {
            let (mut numbers, mut seen) = (0..filled, Vec::new());
            let mut fill = |buffer: &mut usize| numbers.next().map(|number| *buffer = number).is_some();
            let mut read = |&number: &usize| {
                seen.push(number);
                if fails && seen.len() == wanted { Err(Fault::new("")) } else { Ok(seen.len() < wanted) }
            };
            assert_eq!(on_two_threads(&mut fill, &mut read).unwrap().is_err(), fails);
            assert_eq!(seen, Vec::from_iter(0..filled.min(wanted)));
        }
    }
}
