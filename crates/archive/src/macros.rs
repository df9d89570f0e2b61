//! The macro that implements [`Persist`](crate::Persist).

/// Implements [`Persist`](crate::Persist) for a struct with named fields, or an enum with none.
///
/// Each field is listed under the method of [`Archive`](crate::Archive) that it is handed to:
/// `same`, `keep`, `each` or `skip`. A field that is not listed is a compile error, so none can be
/// added and forgotten.
///
/// ```
/// use saltus_archive::{Persist, persist};
///
/// enum Side {
///     Above,
///     Below,
/// }
///
/// struct Watch<T> {
///     level: f64,
///     side: Side,
///     last: T,
/// }
///
/// persist!(enum Side { Above, Below });
/// persist!(impl[T: Persist] Watch<T> { same: level; keep: side, last; });
/// ```
#[macro_export]
macro_rules! persist {
    (enum $type:ty { $($variant:ident),+ $(,)? }) => {
        impl $crate::Persist for $type {
            fn persist(&mut self, archive: &mut $crate::Archive<'_>) {
                let (mut own, mut count) = (0_u8, 0);
                match self {
                    $(Self::$variant)|+ => {}
                }
                $(
                    own += count * u8::from(matches!(self, Self::$variant));
                    count += 1;
                )+
                archive.same(&mut count);
                match [$(Self::$variant),+].into_iter().nth(archive.kept(own).into()) {
                    Some(variant) => *self = variant,
                    None => archive.refuse(),
                }
            }
        }
    };
    (impl[$($generics:tt)*] $type:ty { $($how:ident: $($field:ident),+;)+ }) => {
        impl<$($generics)*> $crate::Persist for $type {
            fn persist(&mut self, archive: &mut $crate::Archive<'_>) {
                let Self { $($($field,)+)+ } = self;
                archive.begin_fields(const {
                    $crate::Archive::tag_of_fields(stringify!($($how: $($field),+;)+))
                });
                $($(archive.$how($field);)+)+
            }
        }
    };
    ($type:ty { $($fields:tt)+ }) => {
        $crate::persist!(impl[] $type { $($fields)+ });
    };
}
