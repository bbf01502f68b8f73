"""Checks an HDF5 file against a specification in data-schema, in the notation of its README."""
import h5py
import yaml

from harness import SOURCE


def _entry(table, name):
    return table.get(name, table.get("*"))


def _type_of(dtype):
    text = h5py.check_string_dtype(dtype)
    return "text" if text and text.encoding == "utf-8" and text.length else dtype.name


def _absent(table, present, place):
    return [f"{place}{name} is absent" for name, item in table.items()
            if name not in present and not name.endswith("*") and not item.get("optional")]


def _dataset_faults(dataset, item, lengths):
    if _type_of(dataset.dtype) != item["type"] or dataset.ndim != len(item["shape"]):
        yield f"{dataset.name} is {dataset.dtype} {dataset.shape}"
    for length, wanted in zip(dataset.shape, item["shape"]):
        if wanted != "any" and length != (wanted if isinstance(wanted, int) else lengths.setdefault(wanted, length)):
            yield f"{dataset.name} has length {length} for {wanted}"
    if dataset.size and not dataset.fletcher32 and "checksum" not in item:
        yield f"{dataset.name} has no checksum"


def _group_faults(group, groups, lengths):
    spec = groups.get(group.name, groups.get(group.parent.name + "/*"))
    if spec is None:
        yield f"{group.name} is not specified"
        return
    attributes, datasets = spec.get("attributes", {}), spec.get("datasets", {})
    yield from _absent(attributes, group.attrs, group.name + "@") + _absent(datasets, group, group.name + "/")
    for name in group.attrs:
        found, item = group.attrs.get_id(name), _entry(attributes, name)
        if not item or _type_of(found.dtype) != item["type"] or found.shape != ():
            yield f"{group.name}@{name} is not as specified"
    for name, member in group.items():
        if isinstance(member, h5py.Group):
            yield from _group_faults(member, groups, lengths)
        elif _entry(datasets, name):
            yield from _dataset_faults(member, _entry(datasets, name), lengths)
        else:
            yield f"{member.name} is not specified"


def faults(path, kind):
    """Every way in which the file departs from data-schema/KIND.yaml."""
    spec = yaml.safe_load((SOURCE / "data-schema" / f"{kind}.yaml").read_text())
    groups = {name: group for name, group in spec.items() if name.startswith("/")}
    with h5py.File(path, "r") as file:
        found = _absent(groups, file, "") + list(_group_faults(file["/"], groups, {}))
        if file.attrs["format"].decode() != spec["format"] or file.attrs["format_version"] > spec["format_version"]:
            found.append("the format is another")
    return found
