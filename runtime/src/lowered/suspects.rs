//! The last look at a type that the macro could not see: does its name show one with effects?
//!
//! A name can only make a site more careful. The macro supplies the list, from its table and from
//! the user's crate.

/// Whether the name of `T` holds one of the `suspects`, which are separated by spaces.
///
/// `owner::Name` is any type of that crate whose name starts so, `owner::` any type of that crate,
/// `::Name` a type of exactly that name, and `*` any type outside the standard library.
pub(super) fn is_suspect<T: ?Sized>(suspects: &str) -> bool {
    !suspects.is_empty() && shows(std::any::type_name::<T>(), suspects)
}

fn shows(name: &str, suspects: &str) -> bool {
    let paths = name.split(['<', '>', '(', ')', '[', ']', ',', ';', '&', ' ']);
    let mut paths =
        paths.filter_map(|path| Some((path.split_once("::")?.0, path.rsplit_once("::")?.1)));
    paths.any(|(owner, name)| {
        suspects
            .split(' ')
            .any(|suspect| match suspect.split_once("::") {
                Some(("", wanted)) => name == wanted,
                Some((from, wanted)) => from == owner && name.starts_with(wanted),
                None => suspect == "*" && !matches!(owner, "std" | "core" | "alloc"),
            })
    })
}

#[cfg(test)]
mod tests {
    use super::is_suspect;
    use std::sync::atomic::AtomicU8;

    struct Ticket;
    struct Tickets;

    #[test]
    fn suspects_are_found_at_any_depth() {
        assert!(is_suspect::<Vec<(u8, &AtomicU8)>>(
            "std::Mutex core::Atomic"
        ));
        assert!(!is_suspect::<Vec<(u8, &AtomicU8)>>("std::Mutex"));
        assert!(is_suspect::<[Ticket]>("::Ticket") && !is_suspect::<Tickets>("::Ticket"));
        assert!(is_suspect::<Tickets>("forerun::") && is_suspect::<Option<Ticket>>("*"));
        assert!(!is_suspect::<Vec<u8>>("*") && !is_suspect::<Ticket>(""));
    }
}
