//! What has effects in the standard library and in well-known crates. No other list says so.

use crate::tokens::{has_prefix, is_in};

/// How little of an effect can be undone. Each kind forbids what those before it do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Severity {
    /// It reads the clock, which may be done early where that only decides whether to leave.
    Clock,
    /// It may rely on what a stale read breaks.
    Unsafe,
    World,
    /// It changes what tasks take as given, so it cannot even wait for commit.
    Barrier,
}

/// Types that can be changed, or can block, through `&`. A name stands for all that start with it.
const STANDARD_TYPES: &str = "Atomic Mutex RwLock ReentrantLock OnceLock Condvar Barrier Sender \
    SyncSender Receiver Weak LocalKey File ReadDir DirEntry TcpStream TcpListener UdpSocket \
    UnixStream UnixDatagram Pipe Stdout Stderr Stdin Child Command Thread JoinHandle Scope";
/// The same, for a name that others start with.
const EXACT_TYPES: &str = "Once";
const STANDARD_MODULES: &str = "fs process env net thread panic backtrace os ptr";
const STANDARD_FUNCTIONS: &str =
    "stdout stderr stdin pipe strong_count weak_count downgrade try_unwrap unwrap_or_clone";
/// Those of `Arc` and `Rc` whose result depends on how many clones there are.
const COUNTING: &str = "get_mut make_mut into_inner";

/// Crates of which everything counts.
const CRATES: &str = "log env_logger tracing tracing_core tracing_subscriber indicatif console \
    anstream parking_lot lock_api spin crossbeam crossbeam_channel crossbeam_deque crossbeam_epoch \
    crossbeam_queue crossbeam_skiplist crossbeam_utils dashmap once_cell arc_swap flume kanal \
    tokio tempfile getrandom libc thread_local";
/// Generators that the thread or the system keeps.
const RANDOM: &str = "rng thread_rng random random_range random_bool random_ratio random_iter fill \
    make_rng from_entropy from_os_rng ThreadRng OsRng SysRng";

/// Methods that count on a receiver whose type is not known.
const METHODS: &str = "lock try_lock try_read try_write send try_send recv try_recv recv_timeout \
    try_iter load store get_or_init call_once notify_one notify_all wait with_borrow \
    with_borrow_mut upgrade spawn exists try_exists is_file is_dir metadata read_dir read_link \
    canonicalize";
/// Methods that tell a copy from its original, on any receiver but the crate's own.
const TELLING: &str = "capacity spare_capacity_mut as_ptr as_mut_ptr as_slices as_mut_slices \
    strides stride_of";

/// Whether a path leads into the standard library.
pub fn is_standard(path: &[String]) -> bool {
    is_in("std core alloc", &path[0])
}

pub fn is_standard_type(name: &str) -> bool {
    has_prefix(STANDARD_TYPES, name) || is_in(EXACT_TYPES, name)
}

/// The effect of a function of another crate, or of using one of its types.
pub fn of_path(path: &[String]) -> Option<Severity> {
    let (owner, last) = (&*path[0], &**path.last()?);
    let has = |list: &str| path.iter().any(|step| is_in(list, step));
    let is_world = match owner {
        _ if last.starts_with("now") && (has("time Instant SystemTime") || owner == "chrono") => {
            return Some(Severity::Clock);
        }
        "log" | "tracing" if last.starts_with("set_") => return Some(Severity::Barrier),
        _ if is_standard(path) => {
            path[1..path.len().max(2) - 1]
                .iter()
                .any(|step| is_in(STANDARD_MODULES, step) || is_standard_type(step))
                || is_in(STANDARD_FUNCTIONS, last)
                || has("Arc Rc") && is_in(COUNTING, last)
        }
        "fastrand" => !has("Rng") || is_in("new default", last),
        _ if owner.starts_with("rand") => has(RANDOM),
        _ => is_in(CRATES, owner),
    };
    is_world.then_some(Severity::World)
}

/// The effect of a method that is not the crate's own, by its name and number of arguments.
pub fn of_method(name: &str, arguments: usize, is_standard: bool) -> Option<Severity> {
    let is_named = is_in(METHODS, name)
        || has_prefix("fetch_ compare_exchange", name)
        || is_in("read write", name) && arguments == 0;
    match name {
        "elapsed" => Some(Severity::Clock),
        _ => (is_in(TELLING, name) || is_named && !is_standard).then_some(Severity::World),
    }
}

/// Whether the effect would show that other iterations hold clones, even if it ran in order.
pub fn counts_clones(path: &[String]) -> bool {
    is_standard(path) && path.iter().any(|step| is_in("Arc Rc Weak", step))
}

/// The types that count, in the form in which the runtime looks for them in a type's name.
pub fn suspects() -> Vec<String> {
    let standard = STANDARD_TYPES.split_whitespace().map(|name| match name {
        "Atomic" => "core::Atomic".into(),
        "Weak" => "alloc::Weak".into(),
        _ => format!("std::{name}"),
    });
    let crates = CRATES.split_whitespace().map(|name| format!("{name}::"));
    let exact = EXACT_TYPES
        .split_whitespace()
        .chain(["ThreadRng", "OsRng", "SysRng"]);
    standard
        .chain(crates)
        .chain(exact.map(|name| format!("::{name}")))
        .collect()
}
