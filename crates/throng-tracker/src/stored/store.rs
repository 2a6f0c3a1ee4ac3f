//! Copying working state into its stored type, and back.

use std::collections::{BTreeMap, VecDeque};
use std::hash::Hash;
use std::sync::Arc;

use arrayvec::ArrayVec;
use nalgebra::{SMatrix, SVector};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use smol_str::SmolStr;
use throng_models::lattice::tally::Tally;

pub trait Store {
    type Stored;

    fn store(&self) -> Self::Stored;
    fn restore(stored: Self::Stored) -> Self;
}

/// Stores the named fields of a struct. Those that are `rebuilding` come back with their defaults.
macro_rules! store_as {
    ($live:ty => $stored:ty { $($field:tt),* } $(rebuilding { $($rebuilt:ident),* })?) => {
        impl $crate::stored::Store for $live {
            type Stored = $stored;

            #[allow(clippy::init_numbered_fields, reason = "the struct may be a tuple")]
            fn store(&self) -> Self::Stored {
                Self::Stored { $($field: $crate::stored::Store::store(&self.$field)),* }
            }

            #[allow(clippy::init_numbered_fields, reason = "the struct may be a tuple")]
            fn restore(stored: Self::Stored) -> Self {
                Self { $($field: $crate::stored::Store::restore(stored.$field),)* $($($rebuilt: Default::default()),*)? }
            }
        }
    };
}

/// The same for an enum whose variants hold nothing.
macro_rules! store_variants_as {
    ($live:ty => $stored:ty { $($variant:ident),* }) => {
        impl $crate::stored::Store for $live {
            type Stored = $stored;

            fn store(&self) -> Self::Stored {
                match self { $(Self::$variant => Self::Stored::$variant),* }
            }

            fn restore(stored: Self::Stored) -> Self {
                match stored { $(Self::Stored::$variant => Self::$variant),* }
            }
        }
    };
}

pub(crate) use {store_as, store_variants_as};

/// A `Tally` is among these because it has an encoding of its own, apart from its layout in memory.
macro_rules! store_unchanged {
    ($($plain:ty),*) => {$(
        impl Store for $plain {
            type Stored = Self;

            fn store(&self) -> Self {
                Clone::clone(self)
            }

            fn restore(stored: Self) -> Self {
                stored
            }
        }
    )*};
}
store_unchanged!(
    bool,
    u8,
    u32,
    u64,
    usize,
    i8,
    i16,
    i32,
    i64,
    f32,
    f64,
    SmolStr,
    String,
    Tally<4>,
    Tally<6>
);

macro_rules! store_as_arrays {
    ($($matrix:ty => $array:ty),*) => {$(
        impl Store for $matrix {
            type Stored = $array;

            fn store(&self) -> $array {
                (*self).into()
            }

            fn restore(stored: $array) -> Self {
                stored.into()
            }
        }
    )*};
}
store_as_arrays!(SVector<f32, 2> => [f32; 2], SVector<f64, 2> => [f64; 2], SVector<f64, 5> => [f64; 5]);
store_as_arrays!(SVector<f64, 6> => [f64; 6], SVector<f64, 9> => [f64; 9], SVector<f64, 15> => [f64; 15]);
store_as_arrays!(SMatrix<f64, 2, 2> => [[f64; 2]; 2], SMatrix<f64, 5, 5> => [[f64; 5]; 5]);
store_as_arrays!(SMatrix<f64, 6, 6> => [[f64; 6]; 6], SMatrix<f64, 9, 9> => [[f64; 9]; 9]);
store_as_arrays!(SVector<f64, 3> => [f64; 3], SVector<f64, 4> => [f64; 4]);
store_as_arrays!(SMatrix<f64, 3, 3> => [[f64; 3]; 3], SMatrix<f64, 4, 4> => [[f64; 4]; 4]);
store_as_arrays!(SVector<f64, 1> => [f64; 1]);
store_as_arrays!(SMatrix<f64, 15, 15> => [[f64; 15]; 15]);

macro_rules! store_as_lists {
    ($([$($generics:tt)*] $list:ty),*) => {$(
        impl<T: Store, $($generics)*> Store for $list {
            type Stored = Vec<T::Stored>;

            fn store(&self) -> Self::Stored {
                self.iter().map(T::store).collect()
            }

            fn restore(stored: Self::Stored) -> Self {
                stored.into_iter().map(T::restore).collect()
            }
        }
    )*};
}
store_as_lists!([] Vec<T>, [] VecDeque<T>, [] Arc<[T]>, [] SmallVec<[T; 1]>, [] SmallVec<[T; 2]>);
store_as_lists!([const N: usize] ArrayVec<T, N>);

macro_rules! store_as_pairs {
    ($($map:ident),*) => {$(
        impl<K: Store + Ord + Hash, V: Store> Store for $map<K, V> {
            type Stored = Vec<(K::Stored, V::Stored)>;

            /// In order of key, so that the same state always gives the same bytes.
            fn store(&self) -> Self::Stored {
                let mut pairs = Vec::from_iter(self);
                pairs.sort_unstable_by_key(|&(key, _)| key);
                pairs.into_iter().map(|(key, value)| (key.store(), value.store())).collect()
            }

            fn restore(stored: Self::Stored) -> Self {
                stored.into_iter().map(<(K, V)>::restore).collect()
            }
        }
    )*};
}
store_as_pairs!(BTreeMap, FxHashMap);

impl<T: Store> Store for Option<T> {
    type Stored = Option<T::Stored>;

    fn store(&self) -> Self::Stored {
        self.as_ref().map(T::store)
    }

    fn restore(stored: Self::Stored) -> Self {
        stored.map(T::restore)
    }
}

impl<T: Store, const N: usize> Store for [T; N] {
    type Stored = [T::Stored; N];

    fn store(&self) -> Self::Stored {
        self.each_ref().map(T::store)
    }

    fn restore(stored: Self::Stored) -> Self {
        stored.map(T::restore)
    }
}

impl<A: Store, B: Store> Store for (A, B) {
    type Stored = (A::Stored, B::Stored);

    fn store(&self) -> Self::Stored {
        (self.0.store(), self.1.store())
    }

    fn restore((first, second): Self::Stored) -> Self {
        (A::restore(first), B::restore(second))
    }
}

impl<A: Store, B: Store, C: Store> Store for (A, B, C) {
    type Stored = (A::Stored, B::Stored, C::Stored);

    fn store(&self) -> Self::Stored {
        (self.0.store(), self.1.store(), self.2.store())
    }

    fn restore((first, second, third): Self::Stored) -> Self {
        (A::restore(first), B::restore(second), C::restore(third))
    }
}
