//! An append-only list of integers that takes constant memory: all but the latest go to a temporary file.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::rc::Rc;

const IN_MEMORY: usize = 1 << 20;
const CHUNK: u64 = 1 << 16;

/// Numbers are zigzag varints. Only one copy of a tape may be added to.
#[derive(Clone, Default)]
pub(super) struct Tape {
    file: Option<Rc<File>>,
    /// How many bytes are in the file.
    spilled: u64,
    latest: Vec<u8>,
    /// There is no room for a temporary file, so the tape stays in memory.
    cannot_spill: bool,
}

impl Tape {
    pub(super) fn push(&mut self, number: i64) {
        let mut rest = ((number << 1) ^ (number >> 63)) as u64;
        while rest >= 0x80 {
            self.latest.push(rest as u8 | 0x80);
            rest >>= 7;
        }
        self.latest.push(rest as u8);
        if self.latest.len() >= IN_MEMORY && !self.cannot_spill {
            self.cannot_spill = self.spill().is_err();
        }
    }

    fn spill(&mut self) -> std::io::Result<()> {
        let file = match &self.file {
            Some(file) => file,
            None => self.file.insert(tempfile::tempfile()?.into()),
        };
        file.write_all_at(&self.latest, self.spilled)?;
        self.spilled += self.latest.len() as u64;
        self.latest.clear();
        Ok(())
    }

    pub(super) fn numbers(&self) -> impl Iterator<Item = i64> {
        let chunks = (0..self.spilled).step_by(CHUNK as usize).map(|offset| {
            let mut chunk = vec![0; CHUNK.min(self.spilled - offset) as usize];
            self.file.as_ref()?.read_exact_at(&mut chunk, offset).ok().map(|()| chunk)
        });
        let mut bytes = chunks.chain([Some(self.latest.clone())]).map_while(|chunk| chunk).flatten();
        std::iter::from_fn(move || {
            let mut zigzag = 0;
            for shift in (0..u64::BITS).step_by(7) {
                let byte = bytes.next()?;
                zigzag |= u64::from(byte & 0x7f) << shift;
                if byte < 0x80 {
                    break;
                }
            }
            Some((zigzag >> 1) as i64 ^ -((zigzag & 1) as i64))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::{IN_MEMORY, Tape};

    #[test]
    fn gives_back_what_it_was_given_and_holds_little_of_it() {
        let numbers = || [0, -1, 63, 64, -65, i64::MIN, i64::MAX].into_iter().cycle().take(1_000_000);
        let mut tape = Tape::default();
        numbers().for_each(|number| tape.push(number));
        assert!(tape.spilled > 0 && tape.latest.len() < IN_MEMORY);
        assert!(tape.numbers().eq(numbers()));
    }
}
