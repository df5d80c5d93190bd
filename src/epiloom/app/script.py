"""What Streamlit runs after every click."""

from epiloom.app.workbench import workbench

workbench()
