//! Types, as far as declarations show them.

use super::TypeId;
use crate::tokens::is_in;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Ty {
    /// Not known, but it may be made of these.
    Unknown(Vec<Ty>),
    /// It has a name that the source does not explain, so it may be anything.
    Unread,
    Never,
    /// A number, `bool` or `char`.
    Scalar,
    Str,
    /// Whether it is `&mut`, and its target.
    Ref(bool, Box<Ty>),
    Slice(Box<Ty>),
    Array(Box<Ty>),
    Tuple(Vec<Ty>),
    /// A type of the standard library, by its last name.
    Std(String, Vec<Ty>),
    /// One of the standard library's iterators, by its item.
    Iter(Box<Ty>),
    /// A type of another crate, by its path.
    Foreign(Vec<String>, Vec<Ty>),
    User(TypeId, Vec<Ty>),
    /// A type parameter, or an `impl Trait` parameter.
    Param(String),
    /// A closure that is written in this function, by its result.
    Closure(Box<Ty>),
    /// A lifetime among a type's arguments. It comes after the others.
    Lifetime,
}

pub(super) fn is_scalar(name: &str) -> bool {
    is_in(
        "u8 u16 u32 u64 u128 usize i8 i16 i32 i64 i128 isize f32 f64 bool char",
        name,
    )
}

pub fn is_primitive(name: &str) -> bool {
    is_scalar(name) || name == "str"
}

/// The standard types that borrow only what their arguments do.
pub(super) const OWNING: &str = "Vec VecDeque String HashMap HashSet BTreeMap BTreeSet BinaryHeap \
    LinkedList Option Result Box Arc Rc Reverse Wrapping Range RangeInclusive RangeFrom RangeTo \
    RangeFull Ordering Duration Instant PathBuf Error Cell RefCell Mutex RwLock File ControlFlow";

impl Ty {
    pub const UNKNOWN: Self = Self::Unknown(Vec::new());
    pub const UNIT: Self = Self::Tuple(Vec::new());

    pub fn std(name: &str, arguments: impl IntoIterator<Item = Self>) -> Self {
        Self::Std(name.into(), arguments.into_iter().collect())
    }

    /// An unknown type that may hold what these do. Only their named parts are worth keeping.
    pub fn made_of<'a>(sources: impl IntoIterator<Item = &'a Self>) -> Self {
        fn gather(ty: &Ty, found: &mut Vec<Ty>) {
            match ty {
                Ty::Std(name, _) if is_in("Vec Option Result String Box Range", name) => {}
                Ty::Std(..) | Ty::Foreign(..) | Ty::User(..) | Ty::Unread => {
                    return found.extend((!found.contains(ty)).then(|| ty.clone()));
                }
                _ => {}
            }
            ty.parts().iter().for_each(|part| gather(part, found));
        }
        let mut found = Vec::new();
        sources
            .into_iter()
            .for_each(|source| gather(source, &mut found));
        Self::Unknown(found)
    }

    pub fn borrowed(self, is_mut: bool) -> Self {
        Self::Ref(is_mut, Box::new(self))
    }

    /// The types directly inside it.
    pub fn parts(&self) -> &[Self] {
        match self {
            Self::Unknown(parts)
            | Self::Tuple(parts)
            | Self::Std(_, parts)
            | Self::Foreign(_, parts)
            | Self::User(_, parts) => parts,
            Self::Ref(_, part)
            | Self::Slice(part)
            | Self::Array(part)
            | Self::Iter(part)
            | Self::Closure(part) => std::slice::from_ref(part),
            _ => &[],
        }
    }

    pub fn part(&self, n: usize) -> Self {
        let part = self.parts().get(n).filter(|part| **part != Self::Lifetime);
        part.cloned().unwrap_or(Self::UNKNOWN)
    }

    /// Whether it, or any type inside it, passes the test.
    pub fn has(&self, test: &impl Fn(&Self) -> bool) -> bool {
        test(self) || self.parts().iter().any(|part| part.has(test))
    }

    /// Whether not even its outermost part is known.
    pub fn is_unknown(&self) -> bool {
        matches!(self, Self::Unknown(_) | Self::Unread)
    }

    pub fn is_std(&self, names: &str) -> bool {
        matches!(self, Self::Std(name, _) if is_in(names, name))
    }

    pub fn is_mut_ref(&self) -> bool {
        matches!(self, Self::Ref(true, _))
    }

    /// What is behind any references.
    pub fn peeled(&self) -> &Self {
        match self {
            Self::Ref(_, target) => target.peeled(),
            other => other,
        }
    }

    /// What `*` gives, where the standard library defines it.
    pub fn target(&self) -> Option<Self> {
        match self {
            Self::Ref(_, target) => Some((**target).clone()),
            _ if self.is_std("Box Arc Rc LazyLock") => Some(self.part(0)),
            _ if self.is_std("Vec") => Some(Self::Slice(Box::new(self.part(0)))),
            _ => self.is_std("String").then_some(Self::Str),
        }
    }

    /// The element of a slice, an array or a `Vec`.
    pub fn element(&self) -> Option<Self> {
        (matches!(self, Self::Slice(_) | Self::Array(_)) || self.is_std("Vec"))
            .then(|| self.part(0))
    }

    pub fn is_collection(&self) -> bool {
        self.element().is_some()
            || self.is_std("VecDeque BinaryHeap HashMap HashSet BTreeMap BTreeSet String")
    }

    /// The same with each part replaced.
    pub fn map(&self, change: &impl Fn(&Self) -> Self) -> Self {
        let (all, one) = (
            || self.parts().iter().map(change).collect(),
            || Box::new(change(&self.parts()[0])),
        );
        match self {
            Self::Unknown(_) => Self::Unknown(all()),
            Self::Tuple(_) => Self::Tuple(all()),
            Self::Std(name, _) => Self::Std(name.clone(), all()),
            Self::Foreign(path, _) => Self::Foreign(path.clone(), all()),
            Self::User(id, _) => Self::User(*id, all()),
            Self::Ref(is_mut, _) => Self::Ref(*is_mut, one()),
            Self::Slice(_) => Self::Slice(one()),
            Self::Array(_) => Self::Array(one()),
            Self::Iter(_) => Self::Iter(one()),
            Self::Closure(_) => Self::Closure(one()),
            other => other.clone(),
        }
    }

    /// The same with each type parameter replaced.
    pub fn substituted(&self, by: &impl Fn(&str) -> Self) -> Self {
        match self {
            Self::Param(name) => by(name),
            other => other.map(&|part| part.substituted(by)),
        }
    }

    /// Whether the two have the same outermost part.
    pub fn has_head_of(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Std(a, _), Self::Std(b, _)) => a == b,
            (Self::Foreign(a, _), Self::Foreign(b, _)) => a == b,
            (Self::User(a, _), Self::User(b, _)) => a == b,
            _ => {
                !self.is_unknown() && std::mem::discriminant(self) == std::mem::discriminant(other)
            }
        }
    }
}
