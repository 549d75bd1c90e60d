//! Loops over a reader's lines, which read just what the plain loop reads.

use crate::kit::N;
use std::io::{self, BufReader, Read};

/// Counts its reads in a field, since a reader with an effect would make the site run plain.
struct Pipe {
    text: io::Cursor<String>,
    reads: usize,
}

impl Read for Pipe {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.reads += 1;
        self.text.read(buffer)
    }
}

/// A number on each line, but for a word on line `bad`.
fn numbers(bad: usize) -> String {
    let line = |i: usize| match i == bad {
        true => "word\r\n".to_owned(),
        false => format!("{i}\n"),
    };
    (0..N).map(line).collect()
}

fn pipe(bad: usize) -> BufReader<Pipe> {
    let pipe = Pipe {
        text: io::Cursor::new(numbers(bad)),
        reads: 0,
    };
    BufReader::with_capacity(300, pipe)
}

/// The calls of `read` so far, and the bytes that were read but not consumed.
fn traces(reader: BufReader<Pipe>) -> (usize, Vec<u8>) {
    (reader.get_ref().reads, reader.buffer().to_vec())
}

cases! {
    parallel mod reads_are_those_of_the_plain_loop {
        use crate::lines::{pipe, traces};
        use std::io::BufRead;

        #[speculative]
        fn load(reader: impl BufRead, cells: &mut [u64]) -> Result<(), Box<dyn std::error::Error>> {
            for line in reader.lines() {
                let at: usize = line?.parse()?;
                cells[at] = work(cells[at]);
            }
            Ok(())
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            // The bad line is within the first buffer, ends it, straddles its end, or is absent.
            [40, 101, 102, N].map(|bad| {
                let mut reader = pipe(bad);
                (load(&mut reader, cells), traces(reader))
            })
        }
    }

    speculates mod line_that_is_not_text {
        use std::io::{self, BufRead, Cursor};

        #[speculative]
        fn load(reader: &mut Cursor<Vec<u8>>, cells: &mut [u64]) -> io::Result<()> {
            for (i, line) in reader.lines().enumerate() {
                cells[i % 5] = work(cells[pick(i, 5)] + line?.len() as u64);
            }
            Ok(())
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut bytes = crate::lines::numbers(9).into_bytes();
            bytes[1200] = 0xFF;
            let mut reader = Cursor::new(bytes);
            (load(&mut reader, cells), reader.position())
        }
    }

    parallel mod header_that_is_skipped {
        use crate::lines::{pipe, traces};
        use std::io::{self, BufRead};

        #[speculative]
        fn load(reader: impl BufRead) -> io::Result<Vec<(String, u64)>> {
            let mut rows = Vec::new();
            for line in reader.lines().skip(1) {
                let line = line?;
                let x = work(line.len() as u64);
                rows.push((line, x));
            }
            Ok(rows)
        }

        pub fn run(_: &mut [u64]) -> impl Debug + use<> {
            let mut reader = pipe(0);
            (load(&mut reader), traces(reader))
        }
    }
}
