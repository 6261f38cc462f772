//! How the parts of a report are declared.

/// Declares a part of the report. Later releases may add fields, so absent ones get their default.
macro_rules! record {
    ($($(#[$meta:meta])* pub struct $name:ident { $($(#[$doc:meta])* pub $field:ident: $type:ty,)* })*) => {$(
        #[derive(Debug, Clone, Default, PartialEq, serde::Serialize, serde::Deserialize)]
        #[serde(default)]
        #[non_exhaustive]
        $(#[$meta])*
        pub struct $name {
            $($(#[$doc])* #[serde(skip_serializing_if = "super::record::Field::is_absent")] pub $field: $type,)*
        }

        impl super::record::Field for $name {}
    )*};
}
pub(super) use record;

/// What a record can hold. A field that is `None` is not written.
pub(super) trait Field {
    fn is_absent(&self) -> bool {
        false
    }
}

impl<T> Field for Option<T> {
    fn is_absent(&self) -> bool {
        self.is_none()
    }
}

impl<T> Field for Vec<T> {}

macro_rules! always_present {
    ($($type:ty),*) => { $(impl Field for $type {})* };
}

/// A number that does not apply is NaN, which JSON has no way to write.
impl Field for f64 {
    fn is_absent(&self) -> bool {
        self.is_nan()
    }
}

pub(super) fn not_a_number() -> f64 {
    f64::NAN
}

always_present!(bool, u64, usize, [f64; 2], String, serde_json::Value, serde_json::Map<String, serde_json::Value>);
