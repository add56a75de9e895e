"""A user at QGIS, without a screen. Run by the system's Python: desk.py FOLDER, with FOLDER/task.json.

It installs the zip into a new profile, fills in the algorithm's real dialog, presses Run, and writes what it then sees
to FOLDER/seen.json, map.png and dialog.png.
"""

import json
import os
import sys
import time
from pathlib import Path
from zipfile import ZipFile

import qgis.utils
from qgis import core
from qgis.PyQt.QtCore import QSize, QVariant
from qgis.PyQt.QtWidgets import QTextEdit


def install(folder, archive):
    plugins = folder / "plugins"
    ZipFile(archive).extractall(plugins)
    sys.path[:0] = [str(plugins), f"{core.QgsApplication.pkgDataPath()}/python/plugins"]
    qgis.utils.plugin_paths = [str(plugins)]
    qgis.utils.updateAvailablePlugins()
    from processing.core.Processing import Processing

    Processing.initialize()
    assert qgis.utils.loadPlugin("pipesmith_qgis")
    assert qgis.utils.startPlugin("pipesmith_qgis")


def store_key(key):
    manager, entry = core.QgsApplication.authManager(), core.QgsAuthMethodConfig("Basic")
    assert manager.setMasterPassword("a master password", True)
    entry.setName("Pipesmith")
    entry.setConfig("username", "me")
    entry.setConfig("password", key)
    return manager.storeAuthenticationConfig(entry)[1].id()


def open_layer(described):
    """`edit` and `redraw` leave unsaved changes; with `select`, only those features are to be used."""
    layer = core.QgsVectorLayer(described["path"], Path(described["path"]).stem, "ogr")
    assert layer.isValid(), described
    if "crs" in described:
        layer = layer.materialize(
            core.QgsFeatureRequest().setDestinationCrs(
                core.QgsCoordinateReferenceSystem(described["crs"]), core.QgsCoordinateTransformContext()
            )
        )
    core.QgsProject.instance().addMapLayer(layer)
    if "edit" in described:
        where, field, value = described["edit"]
        layer.startEditing()
        for feature in layer.getFeatures(where):
            layer.changeAttributeValue(feature.id(), layer.fields().indexOf(field), value)
    if "redraw" in described:
        layer.startEditing()
        for feature in list(layer.getFeatures(described["redraw"])):
            layer.deleteFeature(feature.id())
            layer.addFeature(feature)
    if "select" in described:
        layer.selectByExpression(described["select"])
    return core.QgsProcessingFeatureSourceDefinition(layer.id(), "select" in described)


def run_dialog(task, parameters, folder):
    from processing.gui.AlgorithmDialog import AlgorithmDialog

    dialog = AlgorithmDialog(core.QgsApplication.processingRegistry().createAlgorithmById(task["algorithm"]))
    dialog.setParameters(parameters)
    dialog.resize(1000, 1300)
    dialog.grab().save(str(folder / "dialog.png"))
    dialog.runAlgorithm()
    progress = []
    if dialog.feedback:  # None if the run was refused at once.
        dialog.feedback.progressChanged.connect(progress.append)
    log = dialog.findChild(QTextEdit, "txtLog")
    while not dialog.runButton().isEnabled():
        core.QgsApplication.processEvents()
        if "cancel_at" in task and max(progress, default=0) > task["cancel_at"]:
            dialog.cancelButton().click()
        time.sleep(0.01)
    return {"results": dialog.results(), "log": log.toPlainText()}


def run_script(task, parameters, folder):
    import processing

    return {"results": processing.runAndLoadResults(task["algorithm"], parameters), "log": ""}


def describe(layer):
    context, renderer = core.QgsRenderContext(), layer.renderer().clone()
    context.setExpressionContext(layer.createExpressionContext())
    renderer.startRender(context, layer.fields())
    features = []
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        row = {name: None if isinstance(feature[name], QVariant) else feature[name] for name in layer.fields().names()}
        first = feature.geometry().vertexAt(0)
        features.append(row | {"drawn": renderer.willRenderFeature(feature, context), "at": [first.x(), first.y()]})
    renderer.stopRender(context)
    legend = [item.label() for item in renderer.legendSymbolItems()]
    return {"crs": layer.crs().authid(), "legend": legend, "features": features}


def draw(layers, path):
    settings = core.QgsMapSettings()
    settings.setLayers(sorted(layers, key=lambda layer: layer.geometryType()))
    settings.setDestinationCrs(layers[0].crs())
    settings.setOutputSize(QSize(1400, 800))
    settings.setExtent(settings.fullExtent().scaled(1.1))
    job = core.QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    job.renderedImage().save(str(path))


def main(folder):
    task = json.loads((folder / "task.json").read_text())
    install(folder, task["zip"])
    parameters = task["parameters"] | {name: open_layer(layer) for name, layer in task["layers"].items()}
    if "key" in task:
        parameters["AUTHENTICATION"] = store_key(task["key"])
    project = core.QgsProject.instance()
    before = set(project.mapLayers())
    seen = (run_script if task.get("script") else run_dialog)(task, parameters, folder)
    loaded = [layer for name, layer in project.mapLayers().items() if name not in before]
    seen["layers"] = {layer.name(): describe(layer) for layer in loaded}
    if loaded:
        draw(loaded, folder / "map.png")
    core.QgsSettings().sync()
    assert qgis.utils.unloadPlugin("pipesmith_qgis")
    assert core.QgsApplication.processingRegistry().providerById("pipesmith") is None
    (folder / "seen.json").write_text(json.dumps(seen))


if __name__ == "__main__":
    application = core.QgsApplication([], True)
    application.initQgis()
    main(Path(sys.argv[1]))
    os._exit(0)  # Without QGIS's main window, the order of Qt's clean-up is left to chance.
