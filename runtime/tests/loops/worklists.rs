//! Worklists and event loops.

cases! {
    parallel mod queue_until_empty {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut queue: VecDeque<usize> = (0..100).collect();
            while !queue.is_empty() {
                let at = queue.pop_front().unwrap();
                cells[at] = work(cells[at]);
                if at < N {
                    queue.push_back(at + 100);
                }
            }
        }
    }

    parallel mod queue_with_let_else {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut queue: VecDeque<usize> = (0..100).collect();
            loop {
                let Some(at) = queue.pop_front() else { break };
                cells[at] = work(cells[at]);
                queue.extend((at < N).then_some(at + 100));
            }
        }
    }

    parallel mod queue_with_match_and_length {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut stack: Vec<usize> = (0..N).collect();
            while stack.len() > 0 {
                let at = match stack.pop() {
                    Some(at) => at,
                    None => break,
                };
                cells[at] = work(cells[at]);
            }
        }
    }

    parallel mod heap_that_is_peeked {
        use std::cmp::Reverse;

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut heap: BinaryHeap<_> = (0..200).map(|at| Reverse((at as u64, at))).collect();
            let mut now = 0;
            while let Some(&Reverse((time, at))) = heap.peek() {
                if time > 700 {
                    break;
                }
                heap.pop();
                now = time;
                cells[at] = work(cells[at]);
                heap.push(Reverse((time + 200 + cells[at] % 9, at + 200)));
            }
            (heap.into_vec(), now)
        }
    }

    speculates mod queue_whose_length_is_read {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let (mut queue, mut longest) = (VecDeque::from([1]), 0);
            while let Some(at) = queue.pop_front() {
                cells[at] = work(cells[at]);
                if at < 200 {
                    queue.extend([2 * at, 2 * at + 1]);
                }
                longest = longest.max(queue.len());
            }
            longest
        }
    }

    agrees mod queue_popped_twice_or_not_at_all {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let (mut stack, mut turn): (Vec<usize>, _) = ((0..N).collect(), 0);
            while !stack.is_empty() {
                turn += 1;
                if turn % 9 == 0 {
                    stack.push(turn);
                }
                if turn % 7 == 0 {
                    continue;
                }
                for _ in 0..1 + turn % 2 {
                    if let Some(at) = stack.pop() {
                        cells[at] = work(cells[at] + u64::from(stack.is_empty()));
                    }
                }
            }
            turn
        }
    }

    parallel mod shortest_paths {
        use std::cmp::Reverse;

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut distance = vec![u64::MAX; 2000];
            let mut heap = BinaryHeap::new();
            distance[0] = 0;
            heap.push(Reverse((0, 0)));
            while let Some(Reverse((d, node))) = heap.pop() {
                if d > distance[node] {
                    continue;
                }
                for edge in 0..2 {
                    let (to, far) = (pick(node * 2 + edge, 2000), d + 50 + work(cells[node]) % 9);
                    if far < distance[to] {
                        distance[to] = far;
                        heap.push(Reverse((far, to)));
                    }
                }
            }
            distance
        }
    }

    parallel mod queue_in_a_field {
        #[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
        enum Event {
            Arrive(usize),
            Leave { at: usize },
        }

        struct Model {
            agenda: VecDeque<Event>,
            cells: Vec<u64>,
            log: Vec<u64>,
        }

        impl Model {
            #[speculative]
            fn go(&mut self) {
                while let Some(event) = self.agenda.pop_front() {
                    match event {
                        Event::Arrive(at) => {
                            self.cells[at] = work(self.cells[at]);
                            self.agenda.push_back(Event::Leave { at })
                        }
                        Event::Leave { at } => self.log.push(work(self.cells[at])),
                    }
                }
            }
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut model = Model {
                agenda: (0..200).map(Event::Arrive).collect(),
                cells: cells.to_vec(),
                log: Vec::new(),
            };
            model.go();
            model.log
        }
    }

    agrees mod events_without_clone {
        #[derive(PartialEq, Eq, PartialOrd, Ord)]
        struct Event(usize);

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut heap: BinaryHeap<_> = (0..N).map(Event).collect();
            while let Some(event) = heap.pop() {
                cells[event.0] = work(cells[event.0]);
            }
        }
    }

    speculates mod events_with_sequence_numbers {
        use std::cmp::Reverse;

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut heap: BinaryHeap<_> = (0..50).map(|at| Reverse((0, at, at))).collect();
            let mut sequence = 50;
            while let Some(Reverse((time, _, at))) = heap.pop() {
                cells[at] = work(cells[at]);
                if time < 9 {
                    sequence += 1;
                    heap.push(Reverse((time + 1 + cells[at] % 2, sequence, at)));
                }
            }
            sequence
        }
    }

    speculates mod queue_handed_to_a_helper {
        #[speculative(helper)]
        fn visit(queue: &mut VecDeque<usize>, cells: &mut [u64], at: usize) {
            cells[at] = work(cells[at]);
            if at < N {
                queue.push_back(at + 50);
            }
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut queue: VecDeque<usize> = (0..50).collect();
            while let Some(at) = queue.pop_front() {
                visit(&mut queue, cells, at);
            }
        }
    }

    parallel mod frontier_by_levels {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut frontier = vec![1usize];
            while !frontier.is_empty() {
                let mut next = Vec::new();
                #[speculative]
                for &at in &frontier {
                    cells[at] = work(cells[at]);
                    if at < N {
                        next.extend([2 * at, 2 * at + 1]);
                    }
                }
                frontier = next;
            }
        }
    }

    speculates mod heap_that_is_extended {
        #[derive(Clone, Debug)]
        struct Tie(u64, usize);

        impl PartialEq for Tie {
            fn eq(&self, other: &Self) -> bool {
                self.0 == other.0
            }
        }

        impl Eq for Tie {}

        impl PartialOrd for Tie {
            fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
                Some(self.cmp(other))
            }
        }

        impl Ord for Tie {
            fn cmp(&self, other: &Self) -> std::cmp::Ordering {
                self.0.cmp(&other.0)
            }
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let (mut heap, mut order) = (BinaryHeap::from([Tie(3, 1)]), Vec::new());
            while let Some(Tie(level, at)) = heap.pop() {
                order.push(work(cells[at]));
                if level > 0 {
                    heap.extend((0..7).map(|k| Tie((level - 1).min(k as u64 % 3), at * 7 + k)));
                }
            }
            order
        }
    }

    parallel mod queue_matched_in_a_loop {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut queue: VecDeque<usize> = (0..100).collect();
            loop {
                match queue.pop_front() {
                    None => break,
                    Some(at) => {
                        cells[at] = work(cells[at]);
                        if at < N {
                            queue.push_back(at + 100);
                        }
                    }
                }
            }
        }
    }

    speculates mod queue_with_a_limit {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let (mut queue, mut handled): (VecDeque<usize>, _) = ((0..100).collect(), 0);
            while let Some(at) = queue.pop_front() {
                if handled == N {
                    break;
                }
                handled += 1;
                cells[at] = work(cells[at]);
                queue.push_back(at + 100);
            }
            (queue, handled)
        }
    }

    parallel mod queue_of_borrowed_nodes {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let tree = grow(cells[8]);
            let (mut queue, mut sum) = (VecDeque::from([&tree]), 0);
            while let Some(node) = queue.pop_front() {
                sum += work(node.value);
                queue.extend(&node.children);
            }
            let mut stack = vec![&tree];
            while let Some(node) = stack.pop() {
                sum ^= node.value;
                for child in node.children.iter().take(1) {
                    stack.push(child);
                }
            }
            sum
        }
    }

    speculates mod ordered_set_as_an_agenda {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut agenda: BTreeSet<(u64, usize)> = (0..20).map(|at| (0, at)).collect();
            while let Some((time, at)) = agenda.pop_first() {
                cells[at] = work(cells[at]);
                if time < 9 {
                    agenda.insert((time + 1 + cells[at] % 2, at));
                }
            }
        }
    }

    agrees mod queue_whose_halves_are_asked_for {
        #[derive(Clone)]
        struct Turn(u64);

        // It has no parameters, or the question would concern other cases' collections too.
        #[speculative]
        fn front_half() -> Vec<u64> {
            let mut queue: VecDeque<Turn> = (0..13).map(Turn).collect();
            let mut turns = 0;
            while let Some(turn) = queue.pop_front() {
                queue.push_back(Turn(work(turn.0)));
                turns += 1;
                if turns == 203 {
                    break;
                }
            }
            queue.as_slices().0.iter().map(|turn| turn.0).collect()
        }

        pub fn run(_: &mut [u64]) -> impl Debug + use<> {
            front_half()
        }
    }
}
