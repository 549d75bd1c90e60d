//! The pure prefix: results that depend on no object, kept so that a rollback need not redo them.

use super::Iteration;

/// The results of one task's iterations, as words.
#[derive(Default)]
pub(super) struct Memo {
    /// Iteration, call, and first word, in order.
    index: Vec<(usize, u8, usize)>,
    words: Vec<u64>,
}

impl Memo {
    pub(super) fn is_empty(&self) -> bool {
        self.index.is_empty()
    }

    fn find(&self, iteration: usize, call: u8) -> Result<usize, usize> {
        let key = (iteration, call);
        // Most bodies have one such call, made in every iteration.
        if self.index.get(iteration).is_some_and(|e| (e.0, e.1) == key) {
            return Ok(iteration);
        }
        match self.index.last() {
            Some(&(i, c, _)) if (i, c) >= key => {
                self.index.binary_search_by_key(&key, |e| (e.0, e.1))
            }
            _ => Err(self.index.len()),
        }
    }
}

type Words<'a> = std::slice::Iter<'a, u64>;

/// A type made of numbers alone, which therefore borrows nothing and can be kept as words.
pub trait Plain: Sized {
    /// Appends the value.
    fn save(&self, words: &mut Vec<u64>);
    /// Reads what `save` wrote.
    fn load(words: &mut Words<'_>) -> Option<Self>;
}

macro_rules! plain_words {
    ($($type:ty: |$value:ident| $save:expr, |$word:ident| $load:expr;)*) => {$(
        impl Plain for $type {
            #[inline]
            fn save(&self, words: &mut Vec<u64>) {
                let $value = *self;
                words.push($save);
            }

            #[inline]
            fn load(words: &mut Words<'_>) -> Option<Self> {
                let $word = *words.next()?;
                $load
            }
        }
    )*};
    ($($type:ty)*) => { plain_words!($($type: |n| n as u64, |word| Some(word as $type);)*); };
}

plain_words!(u8 u16 u32 usize i8 i16 i32 i64 isize);
plain_words! {
    u64: |n| n, |word| Some(word);
    bool: |flag| flag.into(), |word| Some(word != 0);
    char: |c| c.into(), |word| char::from_u32(word as u32);
    f32: |x| x.to_bits().into(), |word| Some(f32::from_bits(word as u32));
    f64: |x| x.to_bits(), |word| Some(f64::from_bits(word));
}

macro_rules! plain_tuples {
    ($(($($part:ident $at:tt),*))*) => {$(
        impl<$($part: Plain),*> Plain for ($($part,)*) {
            fn save(&self, words: &mut Vec<u64>) {
                $(self.$at.save(words);)*
            }

            fn load(words: &mut Words<'_>) -> Option<Self> {
                Some(($($part::load(words)?,)*))
            }
        }
    )*};
}

plain_tuples!((A 0, B 1) (A 0, B 1, C 2) (A 0, B 1, C 2, D 3));

fn save_all<T: Plain>(items: &[T], words: &mut Vec<u64>) {
    items.len().save(words);
    items.iter().for_each(|item| item.save(words));
}

macro_rules! plain_lists {
    ($([$($generics:tt)*] $type:ty: |$value:ident| $items:expr, |$list:ident| $load:expr;)*) => {$(
        impl<$($generics)*> Plain for $type {
            fn save(&self, words: &mut Vec<u64>) {
                let $value = self;
                save_all($items, words);
            }

            fn load(words: &mut Words<'_>) -> Option<Self> {
                let items = (0..usize::load(words)?).map(|_| Plain::load(words));
                let $list: Vec<_> = items.collect::<Option<_>>()?;
                $load
            }
        }
    )*};
}

plain_lists! {
    [T: Plain] Vec<T>: |list| list, |list| Some(list);
    [T: Plain, const N: usize] [T; N]: |array| array, |list| list.try_into().ok();
    [T: Plain] Option<T>: |option| option.as_slice(), |list| Some(list.into_iter().next());
    [] String: |text| text.as_bytes(), |list| String::from_utf8(list).ok();
    [] u128: |n| &n.to_le_bytes(), |list| list.try_into().ok().map(u128::from_le_bytes);
}

/// The two functions of [`Plain`], for a type that has them.
pub struct Codec<T>(fn(&T, &mut Vec<u64>), fn(&mut Words<'_>) -> Option<T>);

impl<T: Plain> Codec<T> {
    #[inline(always)]
    pub(crate) fn new() -> Self {
        Self(T::save, T::load)
    }
}

impl Iteration<'_> {
    /// The result of call number `call`: as kept, or else by `compute`.
    #[inline(always)]
    pub(crate) fn once<T>(
        &self,
        codec: Option<Codec<T>>,
        call: u8,
        compute: impl FnOnce() -> T,
    ) -> T {
        let kept = codec.zip(self.memo());
        if let Some((Codec(_, load), (memo, n))) = &kept {
            let memo = memo.borrow();
            let found = memo.find(*n, call).ok();
            if let Some(value) =
                found.and_then(|at| load(&mut memo.words[memo.index[at].2..].iter()))
            {
                return value;
            }
        }
        let value = compute();
        // A call that swallowed a stop has no result to keep.
        if let Some((Codec(save, _), (memo, n))) = kept.filter(|_| !forerun_stm::is_stopped()) {
            let memo = &mut *memo.borrow_mut();
            if let Err(at) = memo.find(n, call) {
                if memo.index.capacity() == 0 {
                    (memo.index, memo.words) = (Vec::with_capacity(32), Vec::with_capacity(32));
                }
                memo.index.insert(at, (n, call, memo.words.len()));
                save(&value, &mut memo.words);
            }
        }
        value
    }
}
