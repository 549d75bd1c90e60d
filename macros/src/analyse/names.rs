//! What the names of standard methods and functions say about them.
//!
//! A name is only a hint. Each list is used so that a user's method of the same name gives the
//! same result, at worst more slowly.

use crate::tokens::any_word;
use syn::{ExprMethodCall, Path};

fn is_in(list: &str, name: &str) -> bool {
    list.split_whitespace().any(|word| word == name)
}

fn has_prefix(list: &str, name: &str) -> bool {
    list.split_whitespace()
        .any(|prefix| name.starts_with(prefix))
}

/// Cheap, takes `&self` or a copy, and gives something that borrows nothing.
pub fn is_scalar(method: &str) -> bool {
    let names = "len abs abs_diff sqrt exp ln log2 log10 sin cos tan pow powi powf hypot floor ceil \
        round signum min max clamp rem_euclid div_ceil count_ones leading_zeros trailing_zeros \
        contains contains_key starts_with ends_with cmp partial_cmp total_cmp eq capacity mul_add";
    is_in(names, method) || has_prefix("is_ wrapping_ saturating_ checked_ overflowing_", method)
}

/// Ends a chain in a value of its own.
pub fn gives_owned(method: &str) -> bool {
    let names = "clone count sum product position any all copied cloned parse join repeat";
    is_scalar(method) || is_in(names, method) || method.starts_with("to_")
}

/// Takes `&self`.
pub fn only_reads(method: &str) -> bool {
    let names = "iter keys values first chars bytes char_indices lines split split_at \
        split_whitespace trim chunks chunks_exact windows clone binary_search par_iter as_ref \
        as_str as_slice as_bytes as_deref to_vec to_string to_owned";
    is_scalar(method) || is_in(names, method)
}

/// Gives a reference into its receiver.
pub fn gives_reference(method: &str) -> bool {
    is_in(
        "as_str as_slice as_bytes as_ref as_deref trim first last",
        method,
    )
}

/// Takes `&mut self`.
pub fn writes(method: &str) -> bool {
    let names = "insert remove clear swap fill truncate resize retain drain append reverse entry \
        swap_remove copy_from_slice copy_within dedup split_off write_all write_str write_fmt flush";
    is_in(names, method)
        || has_prefix("push pop extend sort", method)
        || method.ends_with("_mut") && method != "borrow_mut"
}

/// Makes an iterator that has not run yet.
pub fn is_adapter(method: &str) -> bool {
    is_in(
        "map filter filter_map flat_map scan inspect take_while skip_while map_while rev enumerate zip chain skip take step_by peekable",
        method,
    )
}

/// Takes `self` by value.
pub fn consumes(method: &str) -> bool {
    is_in("into expect and_then ok_or", method) || has_prefix("into_ unwrap", method)
}

/// A view may have it as a method of its own.
pub fn is_on_view(method: &str) -> bool {
    let names = "len is_empty first last last_mut get get_mut swap fill push pop clear truncate copy_from_slice contains \
        contains_key insert remove entry";
    is_in(names, method)
}

/// Follows `entry`, and leaves the key present.
pub fn keeps_entry(method: &str) -> bool {
    method.starts_with("or_") || method == "and_modify"
}

/// Adds its arguments to a collection or a stream.
pub fn appends(method: &str) -> bool {
    is_in("push push_back push_front insert extend flush", method) || copies_argument(method)
}

/// Stores its arguments in its receiver.
pub fn keeps_argument(method: &str) -> bool {
    is_in("push push_back push_front insert entry or_insert", method)
}

/// Takes a reference, and keeps only a copy.
pub fn copies_argument(method: &str) -> bool {
    is_in("push_str extend_from_slice write_all write_str", method)
}

/// May stand between a variable and its update, or after it.
pub fn links_update(method: &str) -> bool {
    keeps_entry(method) || is_in("entry unwrap expect ok map_err context", method)
}

/// Uses a lock, an atomic or a channel.
pub fn is_irrevocable(call: &ExprMethodCall) -> bool {
    let method = call.method.to_string();
    let names = "lock try_lock try_read try_write send try_send recv try_recv recv_timeout \
        get_or_init call_once notify_one notify_all wait with_borrow with_borrow_mut";
    let is_ordering = |word: &str| is_in("Ordering Relaxed Acquire Release AcqRel SeqCst", word);
    is_in(names, &method)
        || has_prefix("fetch_ compare_exchange", &method)
        || is_in("read write", &method) && call.args.is_empty()
        || is_in("load store swap", &method) && any_word(&call.args.last(), &is_ordering)
}

/// Reaches outside the program's memory.
pub fn acts_on_world(function: &Path) -> bool {
    let mut names = function
        .segments
        .iter()
        .rev()
        .map(|segment| segment.ident.to_string());
    let (last, owner) = (
        names.next().unwrap_or_default(),
        names.next().unwrap_or_default(),
    );
    is_in("in_order stdout stderr stdin exit", &last)
        || is_in(
            "fs process env panic File OpenOptions Command TcpStream UdpSocket",
            &owner,
        ) && last != "catch_unwind"
}

/// May run its closures on other threads.
pub fn is_parallel(name: &str) -> bool {
    has_prefix("par_ into_par_", name) || is_in("rayon scope spawn", name)
}

pub fn is_primitive(name: &str) -> bool {
    is_in(
        "u8 u16 u32 u64 u128 usize i8 i16 i32 i64 i128 isize f32 f64 bool char str",
        name,
    )
}

/// Whether a type, as text, is made of numbers and standard collections alone.
pub fn is_owned_type(text: &str) -> bool {
    let mut words = text.split(|c: char| c.is_whitespace() || "<>()[],;".contains(c));
    words.all(|word| {
        is_primitive(word)
            || is_collection(word)
            || is_in("Option Box Result Error", word)
            || word.chars().all(|c| c.is_ascii_digit())
    })
}

/// The name of a random generator or of its type. What is drawn from one does not borrow it.
pub fn is_generator(word: &str) -> bool {
    let word = word.to_lowercase();
    word.ends_with("rng") || word.starts_with("rand") || word.ends_with("random")
}

pub fn is_collection(name: &str) -> bool {
    is_in(
        "Vec vec VecDeque String HashMap HashSet BTreeMap BTreeSet collect to_vec",
        name,
    )
}

/// A macro of the standard library that a function might share its name with.
pub fn is_std_macro(name: &str) -> bool {
    let names = "assert cfg column concat dbg env eprint eprintln file format include line matches \
        panic print println stringify todo vec write writeln test bench derive assert_eq assert_ne unreachable";
    is_in(names, name)
}

/// A logging or error macro of a well-known crate, whose statement can simply run in order.
pub fn is_logging_macro(name: &str) -> bool {
    is_in("trace debug info warn error", name)
}
