//! Who should vote. Any choice is safe, as the record hands the seats over; a good one keeps a majority at hand.

use giveway_plan::RobotId;

use crate::Voters;

/// So many seats stay whoever is off, so that any two of the last three can open the site again.
const LASTING_SEATS: usize = 3;

/// How well a daemon would fill a seat. The lesser is the better.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Fitness {
    Witness,
    Robot,
    /// It cannot answer now, but has not been silent for long. It keeps a seat, and gets none.
    Away,
    /// It runs, but its robot has left or has no place yet.
    Bystander,
    Stopping,
    Silent,
}

/// `members` is everyone whom the record lists.
pub(crate) fn choose(seats: &[RobotId], members: &[(RobotId, Fitness)], voters: Voters) -> Vec<RobotId> {
    let seat_of = |id: &RobotId| seats.iter().position(|seat| seat == id);
    let wanted = voters.count().unwrap_or(usize::MAX);
    let deserves_seat = |&(id, fitness): &(&RobotId, Fitness)| match (voters.count(), seat_of(id)) {
        (_, None) => fitness <= Fitness::Robot,
        (Some(_), Some(_)) => fitness <= Fitness::Away,
        (None, Some(_)) => fitness != Fitness::Bystander,
    };
    let (mut chosen, mut spare): (Vec<_>, Vec<_>) =
        members.iter().map(|(id, fitness)| (id, *fitness)).partition(deserves_seat);
    chosen.sort_by_key(|&(id, fitness)| (fitness != Fitness::Witness, seat_of(id).unwrap_or(usize::MAX)));
    chosen.truncate(wanted);

    // In a fleet of two, the one that stops leaves the only seat to the other.
    let is_handing_on = seats.len() < LASTING_SEATS
        && spare.iter().any(|&(id, fitness)| fitness == Fitness::Stopping && seat_of(id).is_some());
    let least = if is_handing_on { 1 } else { seats.len().min(LASTING_SEATS).min(wanted) };
    spare.retain(|&(id, _)| seat_of(id).is_some());
    spare.sort_by_key(|&(id, fitness)| (fitness, seat_of(id)));
    chosen.extend(spare.into_iter().take(least.saturating_sub(chosen.len())));

    // A mere change of order is not worth a record.
    let is_same = chosen.len() == seats.len() && chosen.iter().all(|(id, _)| seat_of(id).is_some());
    if is_same { seats.to_vec() } else { chosen.into_iter().map(|(id, _)| id.clone()).collect() }
}

#[cfg(test)]
mod tests {
    use super::Fitness::*;
    use super::*;

    /// The members are a, b, c and so on.
    fn after(seats: &str, fitness: &[Fitness], voters: &str) -> String {
        let members: Vec<_> = ('a'..).map(|id| RobotId::from(id.to_string())).zip(fitness.iter().copied()).collect();
        let seats: Vec<_> = seats.chars().map(|id| RobotId::from(id.to_string())).collect();
        choose(&seats, &members, voters.parse().unwrap()).iter().map(RobotId::as_str).collect()
    }

    #[test]
    fn a_seat_is_handed_on_or_given_up_while_more_than_three_are_left() {
        assert_eq!(after("abcde", &[Stopping, Robot, Robot, Robot, Robot, Robot], "5"), "bcdef");
        assert_eq!(after("abcde", &[Robot, Silent, Robot, Away, Robot], "5"), "acde");
        assert_eq!(after("abcd", &[Silent, Stopping, Robot, Robot], "5"), "cdb");
        assert_eq!(after("abc", &[Stopping, Bystander, Robot], "5"), "abc");
    }

    #[test]
    fn of_two_the_one_that_stops_leaves_the_only_seat() {
        assert_eq!(after("ab", &[Stopping, Robot], "5"), "b");
        assert_eq!(after("ab", &[Bystander, Robot], "5"), "ab");
        assert_eq!(after("b", &[Silent, Stopping], "5"), "b");
        assert_eq!(after("b", &[Robot, Robot], "5"), "ba");
    }

    #[test]
    fn a_witness_is_preferred_and_a_joiner_with_no_place_gets_none() {
        assert_eq!(after("abc", &[Robot, Robot, Robot, Witness], "3"), "dab");
        assert_eq!(after("abc", &[Robot, Robot, Silent, Bystander], "5"), "abc");
    }

    #[test]
    fn with_all_a_robot_keeps_its_seat_while_it_is_off() {
        assert_eq!(after("abcde", &[Stopping, Silent, Robot, Robot, Bystander, Robot, Robot], "all"), "abcdfg");
    }
}
