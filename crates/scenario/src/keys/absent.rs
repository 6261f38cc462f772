//! Which values are left out when a scenario is written.

use std::collections::BTreeMap;

use crate::units::{Angle, Decibels, Frequency, Gain, Power, Time};

pub(crate) trait Absent {
    fn is_absent(&self) -> bool {
        false
    }
}

impl<T> Absent for Option<T> {
    fn is_absent(&self) -> bool {
        self.is_none()
    }
}

impl<T> Absent for Vec<T> {
    fn is_absent(&self) -> bool {
        self.is_empty()
    }
}

impl<K, V> Absent for BTreeMap<K, V> {
    fn is_absent(&self) -> bool {
        self.is_empty()
    }
}

macro_rules! always_present {
    ($($type:ty),*) => { $(impl Absent for $type {})* };
}

always_present!(bool, u32, u64, usize, f64, String, serde_json::Map<String, serde_json::Value>);
always_present!(Angle, Decibels, Frequency, Gain, Power, Time);
