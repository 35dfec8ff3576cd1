//! One entry for each robot, found by id or by place. It is a container alone, like a map.

use giveway_plan::{Rect, RobotId};
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

#[derive(Clone, Debug)]
pub(crate) struct Atlas<T> {
    entries: IndexMap<RobotId, T, FxBuildHasher>,
    /// In the order of the entries. To read them all takes a microsecond for a thousand robots.
    bounds: Vec<Rect>,
}

impl<T> Default for Atlas<T> {
    fn default() -> Self {
        Self { entries: IndexMap::default(), bounds: Vec::new() }
    }
}

impl<T> Atlas<T> {
    pub fn insert(&mut self, id: &RobotId, bounds: Rect, value: T) -> Option<T> {
        let (index, former) = self.entries.insert_full(id.clone(), value);
        match self.bounds.get_mut(index) {
            Some(known) => *known = bounds,
            None => self.bounds.push(bounds),
        }
        former
    }

    pub fn get(&self, id: &RobotId) -> Option<&T> {
        self.entries.get(id)
    }

    /// The entry must stay within its bounds.
    pub fn get_mut(&mut self, id: &RobotId) -> Option<&mut T> {
        self.entries.get_mut(id)
    }

    pub fn len(&self) -> usize {
        self.bounds.len()
    }

    /// In the order in which they first came.
    pub fn values(&self) -> impl Iterator<Item = &T> {
        self.entries.values()
    }

    /// The entries whose bounds meet `area`.
    pub fn near(&self, area: Rect) -> impl Iterator<Item = &T> {
        let meeting = self.bounds.iter().enumerate().filter(move |(_, bounds)| bounds.meets(area));
        meeting.map(|(index, _)| &self.entries[index])
    }

    pub fn clear(&mut self) {
        self.entries.clear();
        self.bounds.clear();
    }

    /// Returns the ids of those that it removes.
    pub fn retain(&mut self, is_kept: impl Fn(&T) -> bool) -> Vec<RobotId> {
        let mut kept = self.entries.values().map(&is_kept);
        self.bounds.retain(|_| kept.next() == Some(true));
        self.entries.extract_if(.., |_, value| !is_kept(value)).map(|(id, _)| id).collect()
    }
}

#[cfg(test)]
mod tests {
    use giveway_plan::Point;

    use super::*;

    #[test]
    fn entries_are_found_where_they_last_were_put() {
        let at = |x: f64| Rect::spanning(Point::new(x, 0.0), Point::new(x + 1.0, 1.0));
        let mut atlas = Atlas::default();
        for (id, x) in [("a", 0.0), ("b", 5.0), ("c", 10.0), ("b", 10.5)] {
            atlas.insert(&id.into(), at(x), id);
        }
        assert_eq!(atlas.retain(|&id| id != "a"), ["a".into()]);
        let near = |x| atlas.near(at(x)).copied().collect::<Vec<_>>();
        assert_eq!([near(0.0), near(5.0), near(9.0), near(11.0)], [vec![], vec![], vec!["c"], vec!["b", "c"]]);
    }
}
