package main

import (
	"fmt"

	"github.com/grafana/grafana-foundation-sdk/go/common"
	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
)

// Label matchers.
const (
	// everyLock ignores the lock variable, so that in the overview a selection
	// never hides the lock that is hurting.
	everyLock = `job=~"$job", instance=~"$instance"`

	// selected puts the names in a raw string, as Grafana's default format
	// leaves in the newlines and double quotes that would end a quoted one.
	selected = everyLock + ", lock=~`${lock:regex}`"

	// selectable leaves out the names that would break that string: a backtick
	// ends it, PromQL rejects U+FFFD, and Grafana expands variables in it again.
	selectable = everyLock + `, lock!~"(?s).*(\\x60|\\x{FFFD}|[$](__|(datasource|job|instance|lock)\\b)).*"`
)

// source follows the data source variable, so that the same JSON can be both
// imported and provisioned.
var source = common.DataSourceRef{Type: new("prometheus"), Uid: new("${datasource}")}

// sourceVariable starts at the default data source. Without a current value
// Grafana takes the first Prometheus source by name.
func sourceVariable() *dashboard.DatasourceVariableBuilder {
	return dashboard.NewDatasourceVariableBuilder("datasource").
		Label("Data source").Type("prometheus").Current(option("default", "default"))
}

// labelVariable offers the values of a label among the series that selector matches.
func labelVariable(label, title, selector string) *dashboard.QueryVariableBuilder {
	values := fmt.Sprintf("label_values(adaptive_mutex_waiters%s, %s)", selector, label)
	return dashboard.NewQueryVariableBuilder(label).
		Label(title).
		Datasource(source).
		Query(dashboard.StringOrMap{String: &values}).
		Refresh(dashboard.VariableRefreshOnTimeRangeChanged).
		Sort(dashboard.VariableSortAlphabeticalAsc).
		Multi(true).
		IncludeAll(true).
		AllValue("(?s:.*)"). // in Prometheus 2 a plain dot skips names with a newline
		Current(option("All", "$__all"))
}

func option(text, value string) dashboard.VariableOption {
	return dashboard.VariableOption{
		Text:  dashboard.StringOrArrayOfString{String: &text},
		Value: dashboard.StringOrArrayOfString{String: &value},
	}
}
