//! Deferred updates: collections that grow, and output.

cases! {
    parallel mod collections_that_only_grow {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let (mut list, mut deque, mut heap, mut set, mut text) =
                (Vec::new(), VecDeque::new(), BinaryHeap::new(), BTreeSet::new(), String::new());
            for i in 0..N {
                let x = work(cells[i]);
                list.extend([x, x + 1]);
                list.extend_from_slice(&cells[i..i + 2]);
                list.extend((0..x % 3).map(|k| k + x));
                deque.push_front(x);
                heap.push(x);
                set.insert(x % 50);
                text.push(char::from(b'a' + (x % 26) as u8));
                text += &x.to_string();
                text.push_str(if x > 9 { "a" } else { "b" });
            }
            (list, deque, heap.into_vec(), set, text)
        }
    }

    parallel mod appending_a_local_list {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut all = Vec::new();
            for i in 0..N {
                let mut part = vec![work(cells[i]); i % 3];
                all.extend(&part);
                all.extend(part.iter().map(|x| x + 1));
                all.append(&mut part);
            }
            all
        }
    }

    parallel mod entry_counters {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let (mut counts, mut groups, mut seen) =
                (BTreeMap::new(), BTreeMap::<_, Vec<_>>::new(), BTreeMap::new());
            for i in 0..N {
                let x = work(cells[i]);
                *counts.entry(x % 3).or_insert(0) += 1;
                groups.entry(x % 2).or_default().push(i);
                seen.entry(x % 5).and_modify(|n| *n += 1).or_insert(1);
            }
            (counts, groups, seen)
        }
    }

    parallel mod entries_with_closures_that_capture {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut totals = BTreeMap::new();
            for i in 0..N {
                let x = work(cells[i]);
                totals.entry(x % 3000).and_modify(|total| *total += x).or_insert_with(|| x + 1);
            }
            totals
        }
    }

    parallel mod entries_keyed_by_borrowed_words {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let text = "a bb ccc a bb a ".repeat(60);
            let mut counts: BTreeMap<&str, u64> = BTreeMap::new();
            for word in text.split_whitespace() {
                *counts.entry(word).or_default() += work(cells[word.len()]);
            }
            format!("{counts:?}")
        }
    }

    parallel mod text_sinks {
        use std::fmt::Write;

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let (mut text, width) = (String::new(), 14);
            for i in 0..N {
                let x = work(cells[i]);
                write!(text, "{x:>width$}").unwrap();
                let _ = writeln!(&mut text, " {i} {0:?}", (x, i));
                writeln!(text).expect("a string takes all");
            }
            text
        }
    }

    parallel mod sink_that_fails {
        use std::io::{self, Write};

        struct Full(std::rc::Rc<()>, Vec<u8>);

        impl Write for Full {
            fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
                if self.1.len() > 4000 {
                    return Err(io::Error::other("full"));
                }
                self.1.write(bytes)
            }
            fn flush(&mut self) -> io::Result<()> {
                Ok(())
            }
        }

        #[speculative]
        fn dump<W: Write>(cells: &mut [u64], mut out: W) -> Result<(), Box<dyn std::error::Error>> {
            for i in 0..N {
                cells[i] = work(cells[i]);
                writeln!(out, "{i} {}", cells[i])?;
                out.write_all(b"--")?;
                cells[i] += 1;
            }
            Ok(())
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut out = Full(Default::default(), Vec::new());
            (dump(cells, &mut out).is_err(), out.0, out.1)
        }
    }

    parallel mod sink_that_is_flushed {
        use std::io::{self, Write};

        #[speculative]
        fn dump(cells: &[u64], out: &mut dyn Write) -> io::Result<()> {
            for (i, &cell) in cells.iter().enumerate() {
                let x = work(cell);
                out.write_all(&x.to_le_bytes())?;
                if i % 2 == 0 {
                    write!(out, "{x}")?;
                }
                out.flush()?;
            }
            Ok(())
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut out = Vec::new();
            (dump(&cells[..N], &mut out).is_ok(), out)
        }
    }

    parallel mod sink_whose_error_is_mapped {
        use std::io::Write;

        #[speculative]
        fn dump(cells: &[u64], out: &mut impl Write) -> Result<(), String> {
            for &cell in cells {
                let x = work(cell);
                writeln!(out, "{x}").map_err(|error| error.to_string())?;
            }
            Ok(())
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut out = [0; 4000];
            (dump(&cells[..N], &mut &mut out[..]), out)
        }
    }

    parallel mod locked_standard_output {
        use std::io::Write;

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut out = std::io::BufWriter::new(std::io::stdout().lock());
            for i in 0..N {
                cells[i] = work(cells[i]);
                write!(out, "").unwrap();
            }
        }
    }

    parallel mod pushed_values_that_need_the_target_type {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let (mut shapes, mut slices, mut wide): (
                Vec<Box<dyn Debug + Send>>,
                Vec<&[u64]>,
                Vec<u128>,
            ) = Default::default();
            let table = vec![1, 2];
            for i in 0..N {
                let x = work(cells[i]);
                shapes.push(Box::new(x));
                slices.push(&table);
                wide.push(x.into());
                wide.push("7".parse().unwrap());
            }
            format!("{shapes:?}{slices:?}{wide:?}")
        }
    }

    parallel mod pushes_onto_rows {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut rows = vec![Vec::new(); 3];
            for i in 0..N {
                let x = work(cells[i]);
                rows[x as usize % 3].push((i, x));
            }
            rows
        }
    }

    parallel mod references_that_flow_out {
        #[derive(Debug)]
        struct Entry(String);

        impl Entry {
            fn score(&self) -> u64 {
                work(self.0.len() as u64)
            }
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut entries: Vec<_> = cells[..N].iter().map(|x| Entry(x.to_string())).collect();
            entries.reverse();
            let (mut best, mut names) = (None, Vec::new());
            for i in 0..N {
                let entry = &entries[i];
                if entries[i].score() % 2 == 0 {
                    best = Some(entry);
                    names.push(entries[i].0.as_str());
                }
            }
            format!("{best:?}{names:?}")
        }
    }

    agrees mod references_that_a_method_hands_out {
        struct Entry(String);

        impl Entry {
            fn name(&self) -> &str {
                &self.0
            }
        }

        #[speculative]
        fn names(entries: &mut [Entry]) -> Vec<&str> {
            let mut names = Vec::new();
            for i in 0..entries.len() {
                names.push(entries[i].name());
            }
            names
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            names(&mut [Entry(cells[0].to_string()), Entry("b".into())]).concat()
        }
    }

    parallel mod callback_that_prints_or_counts {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut total = 0;
            let mut add = |x: u64| total += x;
            let show = |x: usize| print!("{}", " ".repeat(x / N));
            for i in 0..N {
                let x = work(cells[i]);
                add(x);
                show(i);
            }
            total
        }
    }

    parallel mod closures_that_are_stored {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut actions: Vec<Box<dyn Fn() -> u64 + Send>> = Vec::new();
            for i in 0..N {
                let x = work(cells[i]);
                actions.push(Box::new(move || x));
            }
            actions.iter().map(|action| action()).sum::<u64>()
        }
    }

    parallel mod sink_of_lines_and_bytes {
        use std::io::{BufWriter, Write};

        struct Report<W: Write> {
            out: BufWriter<W>,
            lines: usize,
        }

        impl<W: Write> Report<W> {
            #[speculative]
            fn dump(&mut self, cells: &mut [u64]) -> std::io::Result<()> {
                for i in 0..N {
                    cells[i] = work(cells[i]);
                    writeln!(self.out, "{:>5} {x:#x}", i, x = cells[i])?;
                    self.out.write_all(format!("{i}").as_bytes())?;
                    self.lines += 1;
                }
                self.out.flush()
            }
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut report = Report { out: BufWriter::new(Vec::new()), lines: 0 };
            (report.dump(cells).is_ok(), report.lines, report.out.get_ref().clone())
        }
    }

    parallel mod sink_that_is_a_formatter {
        struct Table<'a>(&'a [u64]);

        impl std::fmt::Display for Table<'_> {
            #[speculative]
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                for cell in self.0 {
                    write!(f, "{} ", work(*cell))?;
                }
                Ok(())
            }
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            Table(&cells[..N]).to_string()
        }
    }

    agrees mod sink_whose_result_is_tested {
        use std::io::Write;

        #[speculative]
        fn dump(cells: &mut [u64], out: &mut dyn Write) -> usize {
            for i in 0..N {
                cells[i] = work(cells[i]);
                if i % 50 == 0 && writeln!(out, "{i}").is_err() {
                    return i;
                }
            }
            0
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut out = [0; 20];
            (dump(cells, &mut &mut out[..]), out)
        }
    }

    parallel mod sink_that_is_a_callback {
        #[speculative]
        fn each(cells: &mut [u64], mut found: impl FnMut(usize, u64)) {
            for i in 0..N {
                cells[i] = work(cells[i]);
                if i % 50 == 0 {
                    found(i, cells[i]);
                }
            }
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut all = Vec::new();
            each(cells, |i, x| all.push((i, x)));
            all
        }
    }
}
