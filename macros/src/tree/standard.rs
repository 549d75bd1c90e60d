//! The signatures of the standard library's common methods, and of rand's.
//!
//! They are used only on a receiver whose type is known, where no trait of the user's has the name.

use super::chains::RUNTIME;
use crate::index::Ty;
use crate::tokens::{has_prefix, is_in};

/// How a method takes its receiver.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Takes {
    Shared,
    Exclusive,
    Value,
}

#[derive(Clone, Debug)]
pub struct Standard {
    pub takes: Takes,
    /// It stores its arguments in its receiver.
    pub keeps: bool,
    /// It hands on its receiver's elements without running any code of theirs.
    pub is_structural: bool,
    /// The type that has the method, which the receiver may only point to.
    pub owner: Ty,
}

const ADAPTERS: &str = "map filter filter_map flat_map flatten scan inspect take_while skip_while \
    map_while rev enumerate zip chain skip take step_by peekable copied cloned cycle fuse \
    into_iter";
const CONSUMERS: &str = "collect count sum product fold for_each last min max min_by max_by \
    min_by_key max_by_key reduce unzip partition eq ne cmp";
const ADVANCERS: &str =
    "next next_back nth peek any all find find_map position rposition try_fold try_for_each";

/// Whether `Iterator` has the method, and if so whether it gives an iterator that has not run yet.
pub fn is_iterator_method(name: &str) -> Option<bool> {
    let is_adapter = is_in(ADAPTERS, name);
    (is_adapter || is_in(CONSUMERS, name) || is_in(ADVANCERS, name)).then_some(is_adapter)
}

fn iter(item: Ty) -> Ty {
    Ty::Iter(Box::new(item))
}

fn option(value: Ty) -> Ty {
    Ty::std("Option", [value])
}

fn slice(element: Ty) -> Ty {
    Ty::Slice(Box::new(element))
}

fn is_iterator(ty: &Ty) -> bool {
    matches!(ty, Ty::Iter(_)) || ty.is_std("Range RangeInclusive RangeFrom")
}

/// What a `for` loop over a value of this type is given.
pub fn item_of(items: &Ty) -> Ty {
    let (target, lend) = match items {
        Ty::Ref(is_mut, target) if !is_iterator(target) => (&**target, Some(*is_mut)),
        other => (other.peeled(), None),
    };
    let lent = |ty: Ty| lend.map_or(ty.clone(), |is_mut| ty.borrowed(is_mut));
    if is_iterator(target)
        || target.element().is_some()
        || target.is_std("VecDeque HashSet BTreeSet BinaryHeap Option")
    {
        lent(target.part(0))
    } else if target.is_std("HashMap BTreeMap") {
        let key = lend.map_or(target.part(0), |_| target.part(0).borrowed(false));
        Ty::Tuple(vec![key, lent(target.part(1))])
    } else {
        Ty::made_of([items])
    }
}

/// The types of the parameters of a closure that is handed to a method.
pub(super) fn closure_inputs(owner: &Ty, name: &str, earlier: &[&Ty]) -> Vec<Ty> {
    let item = if is_iterator(owner) || owner.is_std("Option") {
        Some(owner.part(0))
    } else {
        owner.element()
    };
    let by_value = "map filter_map flat_map map_while for_each try_for_each any all position \
        find_map reduce and_then map_or is_some_and is_none_or";
    let by_reference = "filter inspect take_while skip_while find min_by max_by min_by_key \
        max_by_key retain sort_by sort_by_key sort_unstable_by sort_unstable_by_key \
        binary_search_by partition_point";
    match item {
        Some(item) if is_in(by_value, name) => vec![item],
        Some(item) if is_in(by_reference, name) => vec![item.borrowed(false)],
        Some(item) if is_in("fold try_fold", name) && earlier.len() == 1 => {
            vec![earlier[0].clone(), item]
        }
        _ => vec![Ty::made_of([owner])],
    }
}

/// A method of this very type, and its result.
pub(super) fn method(owner: &Ty, name: &str, arguments: &[&Ty]) -> Option<(Standard, Ty)> {
    let given = arguments.last().map_or(Ty::UNKNOWN, |last| (*last).clone());
    let mapped = if let Ty::Closure(result) = &given {
        (**result).clone()
    } else {
        Ty::made_of([owner, &given])
    };
    let (takes, output) = match owner {
        Ty::Scalar => of_scalar(name),
        Ty::Str => of_text(name),
        _ if is_iterator(owner) => of_iterator(owner, name, &given, mapped),
        _ if owner.is_std("Option Result") => of_option(owner, name, mapped),
        _ if owner.is_std("HashMap BTreeMap HashSet BTreeSet") => of_map(owner, name),
        _ if owner.is_std("Entry") => of_entry(owner, name),
        _ if owner.is_std("Vec VecDeque BinaryHeap String") => of_list(owner, name),
        _ if owner.is_std("Total") => Some((Takes::Exclusive, Ty::UNIT)),
        _ if owner.is_std("Instant") && is_in("elapsed duration_since", name) => {
            Some((Takes::Shared, Ty::std("Duration", [])))
        }
        _ if owner.is_std("Duration") && name.starts_with("as_") => {
            Some((Takes::Shared, Ty::Scalar))
        }
        _ if owner.is_std("Cell RefCell")
            && is_in("get set replace take borrow borrow_mut", name) =>
        {
            Some((Takes::Shared, Ty::made_of([owner])))
        }
        _ => None,
    }
    .or_else(|| {
        of_slice(
            owner,
            &owner
                .element()
                .or(owner.is_std("VecDeque").then(|| owner.part(0)))?,
            name,
            &given,
        )
    })?;
    let keeps = "push push_back push_front insert extend append entry or_insert or_insert_with \
        replace get_or_insert get_or_insert_with resize fill set extend_from_slice copy_from_slice \
        clone_from_slice";
    let structural = "len is_empty iter iter_mut into_iter get get_mut first last values keys \
        enumerate zip rev skip take step_by chunks windows next unwrap expect as_ref is_some \
        is_none for_each map filter contains_key";
    let standard = Standard {
        takes,
        keeps: is_in(keeps, name) && !owner.is_std("String"),
        is_structural: is_in(structural, name),
        owner: owner.clone(),
    };
    Some((standard, output))
}

/// The methods by which rand's generators draw. What they give borrows nothing from the generator.
pub(super) fn is_draw(name: &str) -> bool {
    is_in(
        "random random_range random_bool random_ratio gen gen_range gen_bool gen_ratio next_u32 \
            next_u64",
        name,
    )
}

/// Whether numbers have a method of this name.
pub fn is_number_method(name: &str) -> bool {
    of_scalar(name).is_some()
}

fn of_scalar(name: &str) -> Option<(Takes, Ty)> {
    let same = "abs abs_diff unsigned_abs sqrt cbrt exp exp2 exp_m1 ln ln_1p log log2 log10 sin \
        cos tan asin acos atan atan2 sinh cosh tanh pow powi powf hypot floor ceil round trunc \
        fract signum recip min max clamp rem_euclid div_euclid div_ceil count_ones count_zeros \
        leading_zeros trailing_zeros rotate_left rotate_right swap_bytes reverse_bits mul_add \
        to_bits to_radians to_degrees ilog2 ilog10 isqrt next_power_of_two copysign clone \
        to_ascii_lowercase to_ascii_uppercase len_utf8 midpoint eq ne";
    let output = match name {
        _ if is_in(same, name) || has_prefix("wrapping_ saturating_ is_", name) => Ty::Scalar,
        _ if name.starts_with("checked_") || name == "to_digit" => option(Ty::Scalar),
        _ if name.starts_with("overflowing_") || name == "sin_cos" => {
            Ty::Tuple(vec![Ty::Scalar; 2])
        }
        "cmp" | "total_cmp" => Ty::std("Ordering", []),
        "partial_cmp" => option(Ty::std("Ordering", [])),
        "to_le_bytes" | "to_be_bytes" | "to_ne_bytes" => Ty::Array(Box::new(Ty::Scalar)),
        "to_string" => Ty::std("String", []),
        "then" | "then_some" => option(Ty::UNKNOWN),
        "into" | "try_into" => Ty::UNKNOWN,
        _ => return None,
    };
    Some((Takes::Value, output))
}

fn of_text(name: &str) -> Option<(Takes, Ty)> {
    let text = || Ty::Str.borrowed(false);
    let output = match name {
        _ if is_in(
            "len is_empty contains starts_with ends_with is_ascii eq_ignore_ascii_case",
            name,
        ) =>
        {
            Ty::Scalar
        }
        _ if is_in(
            "to_string to_owned to_lowercase to_uppercase to_ascii_lowercase to_ascii_uppercase \
                repeat replace",
            name,
        ) =>
        {
            Ty::std("String", [])
        }
        _ if name.starts_with("trim") => text(),
        "chars" | "bytes" => iter(Ty::Scalar),
        "char_indices" => iter(Ty::Tuple(vec![Ty::Scalar; 2])),
        "lines" | "split" | "split_whitespace" | "splitn" | "rsplit" => iter(text()),
        "strip_prefix" | "strip_suffix" | "get" => option(text()),
        "split_once" => option(Ty::Tuple(vec![text(), text()])),
        "find" | "rfind" => option(Ty::Scalar),
        "as_bytes" => slice(Ty::Scalar).borrowed(false),
        "parse" => Ty::std(
            "Result",
            [Ty::Param("parsed".into()), Ty::Param("error".into())],
        ),
        _ => return None,
    };
    Some((Takes::Shared, output))
}

fn of_slice(owner: &Ty, element: &Ty, name: &str, given: &Ty) -> Option<(Takes, Ty)> {
    let is_mut = name.contains("_mut");
    let (one, many) = (
        || element.clone().borrowed(is_mut),
        || slice(element.clone()).borrowed(is_mut),
    );
    let changes = "swap fill fill_with reverse copy_from_slice clone_from_slice copy_within \
        rotate_left rotate_right swap_with_slice";
    let output = match &*name.replace("_mut", "") {
        _ if is_in(changes, name) || name.starts_with("sort") => {
            return Some((Takes::Exclusive, Ty::UNIT));
        }
        "len" | "is_empty" | "contains" | "starts_with" | "ends_with" | "partition_point"
        | "is_sorted" => Ty::Scalar,
        "iter" => iter(one()),
        "get" if *given == Ty::Scalar || given.is_unknown() => option(one()),
        "get" => option(many()),
        "first" | "last" | "front" | "back" => option(one()),
        "get_disjoint" if *given == Ty::Array(Box::new(Ty::Scalar)) => {
            Ty::std("Result", [Ty::Array(Box::new(one())), Ty::std("Error", [])])
        }
        "chunks" | "chunks_exact" | "windows" => iter(many()),
        "split_at" => Ty::Tuple(vec![many(), many()]),
        "as_slice" => many(),
        "to_vec" => Ty::std("Vec", [element.clone()]),
        "binary_search" | "binary_search_by" | "binary_search_by_key" => {
            Ty::std("Result", [Ty::Scalar, Ty::Scalar])
        }
        "concat" | "join" | "repeat" => Ty::made_of([owner]),
        _ => return None,
    };
    Some((
        if is_mut {
            Takes::Exclusive
        } else {
            Takes::Shared
        },
        output,
    ))
}

fn of_list(owner: &Ty, name: &str) -> Option<(Takes, Ty)> {
    let element = if owner.is_std("String") {
        Ty::Scalar
    } else {
        owner.part(0)
    };
    let changes = "push push_str push_back push_front insert insert_str clear truncate resize \
        resize_with retain retain_mut append extend extend_from_slice dedup dedup_by_key reserve \
        reserve_exact shrink_to_fit";
    Some(match name {
        _ if is_in(changes, name) => (Takes::Exclusive, Ty::UNIT),
        "pop" | "pop_back" | "pop_front" => (Takes::Exclusive, option(element)),
        "remove" | "swap_remove" if !owner.is_std("VecDeque") => (Takes::Exclusive, element),
        "drain" => (Takes::Exclusive, iter(element)),
        "split_off" => (Takes::Exclusive, owner.clone()),
        "len" | "is_empty" | "capacity" => (Takes::Shared, Ty::Scalar),
        "peek" => (Takes::Shared, option(element.borrowed(false))),
        "as_str" => (Takes::Shared, Ty::Str.borrowed(false)),
        _ => return None,
    })
}

fn of_map(owner: &Ty, name: &str) -> Option<(Takes, Ty)> {
    let is_set = owner.is_std("HashSet BTreeSet");
    let (key, value) = (owner.part(0), owner.part(usize::from(!is_set)));
    let is_mut = name.ends_with("_mut");
    let output = match name {
        "insert" | "remove" => {
            return Some((
                Takes::Exclusive,
                if is_set { Ty::Scalar } else { option(value) },
            ));
        }
        "clear" | "retain" | "extend" | "reserve" => return Some((Takes::Exclusive, Ty::UNIT)),
        "entry" => {
            return Some((
                Takes::Exclusive,
                Ty::std("Entry", [key, value, Ty::Lifetime]),
            ));
        }
        "drain" => return Some((Takes::Exclusive, iter(item_of(owner)))),
        "len" | "is_empty" | "contains" | "contains_key" | "capacity" => Ty::Scalar,
        "get" | "get_mut" => option(value.borrowed(is_mut)),
        "iter" | "iter_mut" | "range" => iter(item_of(&owner.clone().borrowed(is_mut))),
        "keys" => iter(key.borrowed(false)),
        "values" | "values_mut" => iter(value.borrowed(is_mut)),
        _ => return None,
    };
    Some((
        if is_mut {
            Takes::Exclusive
        } else {
            Takes::Shared
        },
        output,
    ))
}

fn of_entry(owner: &Ty, name: &str) -> Option<(Takes, Ty)> {
    match name {
        "and_modify" => Some((Takes::Value, owner.clone())),
        _ => name
            .starts_with("or_")
            .then(|| (Takes::Value, owner.part(1).borrowed(true))),
    }
}

fn of_option(owner: &Ty, name: &str, mapped: Ty) -> Option<(Takes, Ty)> {
    let value = owner.part(0);
    let with = |value: Ty| match owner {
        Ty::Std(name, parts) => Ty::std(
            name,
            [value].into_iter().chain(parts.iter().skip(1).cloned()),
        ),
        _ => Ty::UNKNOWN,
    };
    Some(match name {
        "is_some" | "is_none" | "is_ok" | "is_err" => (Takes::Shared, Ty::Scalar),
        "as_ref" => (Takes::Shared, with(value.borrowed(false))),
        "as_mut" => (Takes::Exclusive, with(value.borrowed(true))),
        "as_deref" => (Takes::Shared, with(Ty::made_of([&value]).borrowed(false))),
        "take" | "replace" => (Takes::Exclusive, owner.clone()),
        "insert" | "get_or_insert" | "get_or_insert_with" => {
            (Takes::Exclusive, value.borrowed(true))
        }
        "unwrap" | "expect" | "unwrap_or" | "unwrap_or_else" | "unwrap_or_default" => {
            (Takes::Value, value)
        }
        "is_some_and" | "is_none_or" | "is_ok_and" => (Takes::Value, Ty::Scalar),
        "copied" | "cloned" => (
            Takes::Value,
            with(value.target().unwrap_or_else(|| Ty::made_of([&value]))),
        ),
        "map" => (Takes::Value, with(mapped)),
        "map_or" | "map_or_else" | "and_then" => (Takes::Value, mapped),
        "filter" | "or" | "or_else" | "min" | "max" => (Takes::Value, owner.clone()),
        "ok" => (Takes::Value, option(value)),
        "ok_or" | "ok_or_else" | "map_err" => {
            (Takes::Value, Ty::std("Result", [value, Ty::UNKNOWN]))
        }
        _ => return None,
    })
}

fn of_iterator(owner: &Ty, name: &str, given: &Ty, mapped: Ty) -> Option<(Takes, Ty)> {
    let item = owner.part(0);
    let output = match name {
        "len" | "contains" | "is_empty" => return Some((Takes::Shared, Ty::Scalar)),
        "map" => iter(mapped),
        "filter_map" | "flat_map" | "map_while" | "scan" => iter(item_of(&mapped)),
        "flatten" => iter(item_of(&item)),
        "enumerate" => iter(Ty::Tuple(vec![Ty::Scalar, item])),
        "zip" => iter(Ty::Tuple(vec![item, item_of(given)])),
        "copied" | "cloned" => iter(item.target().unwrap_or_else(|| Ty::made_of([&item]))),
        _ if is_in(ADAPTERS, name) => iter(item),
        "count" | "any" | "all" | "eq" | "ne" => Ty::Scalar,
        "sum" | "product" if *item.peeled() == Ty::Scalar => Ty::Scalar,
        "position" | "rposition" => option(Ty::Scalar),
        "for_each" => Ty::UNIT,
        "fold" | "find_map" => mapped,
        "peek" => option(item.borrowed(false)),
        _ if is_in("next next_back nth last find reduce", name) || has_prefix("min max", name) => {
            option(item)
        }
        _ => is_iterator_method(name).map(|_| Ty::made_of([owner, given]))?,
    };
    Some((
        if is_in(ADVANCERS, name) {
            Takes::Exclusive
        } else {
            Takes::Value
        },
        output,
    ))
}

/// What a function of the standard library's gives, by the type or module that has it.
pub(super) fn function(owner: Option<&Ty>, path: &[String], arguments: &[&Ty]) -> Option<Ty> {
    let (name, first) = (
        &**path.last()?,
        arguments
            .first()
            .map_or(Ty::UNKNOWN, |first| (*first).clone()),
    );
    let module = path.len().checked_sub(2).map_or("", |at| &path[at]);
    Some(match (owner, name) {
        (_, "Some") => option(first),
        (_, "Ok") => Ty::std("Result", [first, Ty::UNKNOWN]),
        (_, "Err") => Ty::std("Result", [Ty::UNKNOWN, first]),
        (_, "Reverse" | "Wrapping") => Ty::std(name, [first]),
        (Some(Ty::Scalar), _)
            if has_prefix("from", name)
                && name != "from_str_radix"
                && name != "from_str"
                && name != "from_digit"
                && name != "from_u32" =>
        {
            Ty::Scalar
        }
        (Some(Ty::Scalar), "min" | "max") => Ty::Scalar,
        (Some(owner @ Ty::Std(own, parts)), "new")
            if parts.is_empty() && owner.is_std("Box Arc Rc Cell RefCell Mutex RwLock") =>
        {
            Ty::std(own, [first])
        }
        (Some(owner), "clone") if owner.is_std("Arc Rc") => first.target()?,
        (Some(owner), "leak") if owner.is_std("Box") => Ty::made_of([&first]).borrowed(true),
        (
            Some(owner @ Ty::Std(own, _)),
            "new" | "default" | "with_capacity" | "from" | "from_iter" | "now",
        ) if owner.is_collection()
            || owner.is_std("Instant Once OnceLock Condvar Barrier")
            || own.starts_with("Atomic") =>
        {
            owner.clone()
        }
        (Some(owner), _) if owner.is_std("Duration") && name.starts_with("from_") => owner.clone(),
        (None, "take" | "replace") if module == "mem" => first.target()?,
        (None, "min" | "max") if module == "cmp" => first,
        (None, "drop" | "swap") => Ty::UNIT,
        (Some(owner @ Ty::Std(own, _)), "new" | "with_capacity")
            if owner.is_std("BufReader Cursor") =>
        {
            Ty::std(own, [(*arguments.last()?).clone()])
        }
        (None, "sum" | "product") if module == RUNTIME => Ty::std("Total", [Ty::UNKNOWN]),
        (None, "fails" | "is_last") if module == RUNTIME => Ty::Scalar,
        (None, "exit" | "abort") if module == "process" => Ty::Never,
        (None, "channel" | "sync_channel") => {
            Ty::Tuple(vec![Ty::std("Sender", []), Ty::std("Receiver", [])])
        }
        (None, "stdout" | "stderr") => Ty::std("Stdout", []),
        (None, "stdin") => Ty::std("Stdin", []),
        (None, "successors") => iter(first.part(0)),
        (None, "repeat" | "once" | "repeat_n") if module == "iter" => iter(first),
        (None, "from_fn" | "repeat_with") if module == "iter" => iter(Ty::made_of([&first])),
        (None, "from_fn") if module == "array" => Ty::Array(Box::new(first.part(0))),
        _ => return None,
    })
}
