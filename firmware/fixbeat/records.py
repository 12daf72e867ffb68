"""The state of the rules, which run once a beat or once a second, and the events that pass between them."""


class Record:
    """A few named fields, all made in `__init__`, so that changing them later allocates nothing.

    A field holds an int, a bool, a buffer, another record, or a list of records of one kind. A record owns what is in
    its fields: never share a buffer or a record between two of them, and never assign a new one later. The functions
    that work on a record stand beside its class, not in it. Within these limits the simulator can compile them all.
    """

    @classmethod
    def many(cls, count: int, *arguments: int) -> list:
        return [cls(*arguments) for _ in range(count)]
