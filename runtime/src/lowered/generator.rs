//! How a variable that may be a random generator is stepped ahead.

use super::tiers::Subject;
use super::variable::{LARGEST, Opens, Stepping, Steps};
use crate::source::generator::{Cloned, Known, Replica, Stream};
use std::convert::Infallible;

/// The answer that it is a generator, and `Clone`.
pub struct Drawing;

/// The answer that only its type's id can tell.
pub struct Recognised;

macro_rules! streams {
    ($($answer:ident: $replica:ty, for [$($bounds:tt)*];)*) => {$(
        impl<'e, S: $($bounds)* + 'e> Steps<'e, S> for $answer {
            type Strand = Option<Stream<'e, S, $replica>>;

            fn can(_: Stepping) -> bool {
                <$replica as Replica<S>>::fits() && size_of::<$replica>() <= LARGEST
            }

            fn carry(variable: &'e mut S, how: Option<Stepping>) -> (Self::Strand, Option<&'e mut S>) {
                let stream = match how {
                    Some(how) => Stream::new(variable, how == Stepping::Predicted),
                    None => Err(variable),
                };
                stream.map_or_else(|variable| (None, Some(variable)), |own| (Some(own), None))
            }
        }

        impl<S: $($bounds)*> Opens<Option<$replica>, S> for $answer {
            #[inline(always)]
            fn open(state: &mut Option<$replica>) -> Option<&mut S> {
                state.as_mut()?.open()
            }
        }
    )*};
}

streams! {
    Drawing: Cloned<S>, for [rand::TryRng<Error = Infallible> + Clone + Send + Sync];
    Recognised: Known, for [?Sized];
}

/// The first tier of `__generator`.
pub trait GeneratorDrawing {
    /// The answer.
    fn __generator(&self) -> Drawing {
        Drawing
    }
}

impl<T: rand::TryRng<Error = Infallible> + Clone + Send + Sync> GeneratorDrawing for &&&Subject<T> {}

/// The last but one.
pub trait GeneratorRecognised {
    /// The answer.
    fn __generator(&self) -> Recognised {
        Recognised
    }
}

impl<T: ?Sized> GeneratorRecognised for &Subject<T> {}
