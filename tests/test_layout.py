import graphlib

import grimp


def test_no_circle_of_imports_but_from_frames():
    """Imports inside functions count. A report may name the class of its result for the type checker alone."""
    graph = grimp.build_graph("wfopt", cache_dir=None, exclude_type_checking_imports=True)
    graph.remove_import(importer="wfopt._model.organization", imported="wfopt._inputs.level_table")
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert set(graphlib.TopologicalSorter(imports).static_order()) == graph.modules
